-- Rows of one policy with different products are its covers, each of which the later steps resolve
-- by itself. A product that merely follows another is the same cover under a new code: in a later
-- snapshot, in a source that takes over from an earlier one, or on a pensioner's row.
UPDATE history
SET cover_code = '/' || coalesce(product, ''), contract = contract || '/' || coalesce(product, '')
WHERE (life, contract) IN (
    WITH varied AS (
        SELECT life, contract FROM history GROUP BY ALL HAVING min(product) < max(product)
    ),
    shown AS MATERIALIZED (
        SELECT
            life, contract, source, product,
            list(DISTINCT or_never(snapshot_date)) AS snapshots,
            min(greatest(or_never(entry_date), seen_from, snapshot_date)) AS first_day,
            max(or_never(least(seen_to, if(next_snapshot IS NULL, NULL, snapshot_date)))) AS last_seen,
            least(last_seen, max(or_never(exit_date))) AS last_day,
            arg_max(amount, (or_never(snapshot_date), entry_date, row_id)) AS amount,
            bool_or(pensioner) AS pensioner
        FROM history SEMI JOIN varied USING (life, contract)
        WHERE product IS NOT NULL AND coalesce(rule NOT IN ('duplicate', 'after_as_of'), true)
            AND NOT retirement
        GROUP BY life, contract, source, product
    )
    SELECT (life, contract)
    FROM shown a JOIN shown b USING (life, contract, pensioner)
    WHERE a.product < b.product AND CASE
        WHEN a.source = b.source THEN list_has_any(a.snapshots, b.snapshots)
        ELSE greatest(a.first_day, b.first_day) < least(a.last_day, b.last_day)
            AND (a.last_seen = b.last_seen OR a.amount IS DISTINCT FROM b.amount)
    END
);
