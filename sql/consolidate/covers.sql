-- Rows of one policy with different products are its covers, each of which the later steps resolve
-- by itself. A product that merely follows another is the same cover under a new code: in a later
-- snapshot, in a source that takes over from an earlier one, or on a pensioner's row.
CREATE TABLE products_shown AS
SELECT
    life, contract, source, product,
    list(DISTINCT or_never(snapshot_date)) AS snapshots,
    min(or_never(entry_date)) AS first_entry,
    max(or_never(exit_date)) AS last_exit,
    min(greatest(or_never(entry_date), seen_from, snapshot_date)) AS first_day,
    max(or_never(least(seen_to, if(next_snapshot IS NULL, NULL, snapshot_date)))) AS last_seen,
    least(last_seen, last_exit) AS last_day,
    arg_max(amount, (or_never(snapshot_date), or_never(entry_date), row_id)) AS amount,
    bool_or(pensioner) AS pensioner
FROM history SEMI JOIN (
    SELECT life, contract FROM history
    GROUP BY ALL
    HAVING min(coalesce(product, '')) < max(coalesce(product, ''))
) USING (life, contract)
WHERE coalesce(rule NOT IN ('duplicate', 'after_as_of'), true) AND NOT retirement
GROUP BY life, contract, source, product;

-- Whether a source shows two products side by side. A blank that a named product follows, or the
-- reverse, is one cover whose code was not always given.
{% set side_by_side %}(
    a.source = b.source AND list_has_any(a.snapshots, b.snapshots) AND (
        (a.product IS NOT NULL AND b.product IS NOT NULL)
        OR greatest(a.first_entry, b.first_entry) < least(a.last_exit, b.last_exit)
    )
){% endset %}

-- A blank repeats the product that has its amount elsewhere, and is otherwise the study's product,
-- in whichever letter case the other rows write it.
CREATE TABLE repeated_products AS
SELECT life, contract, source, arg_min(product, (NOT same_amount, product)) AS repeated
FROM (
    SELECT life, contract, a.source, b.product, coalesce(bool_or(a.amount = b.amount), false) AS same_amount
    FROM products_shown a JOIN products_shown b USING (life, contract)
    WHERE a.product IS NULL AND b.product IS NOT NULL
    GROUP BY life, contract, a.source, b.product
    HAVING lower(b.product) = lower({{ stated_product | literal }})
        OR (bool_or(coalesce(a.amount = b.amount, true)) AND NOT bool_or({{ side_by_side }}))
)
GROUP BY ALL;

{% set code = "coalesce(product, repeated, " ~ stated_product | literal ~ ")" %}
UPDATE history
SET cover_code = '/' || covers.code, contract = contract || '/' || covers.code
FROM (
    WITH coded AS (
        SELECT *, {{ code }} AS code
        FROM products_shown LEFT JOIN repeated_products USING (life, contract, source)
    ),
    several AS (
        SELECT life, contract
        FROM coded a JOIN coded b USING (life, contract, pensioner)
        WHERE a.code < b.code AND ({{ side_by_side }} OR (
            a.source <> b.source
            AND greatest(a.first_day, b.first_day) < least(a.last_day, b.last_day)
            AND (a.last_seen = b.last_seen OR a.amount IS DISTINCT FROM b.amount)
        ))
    )
    SELECT row_id, {{ code }} AS code
    FROM history
    SEMI JOIN several USING (life, contract)
    LEFT JOIN repeated_products USING (life, contract, source)
) covers
WHERE history.row_id = covers.row_id;
