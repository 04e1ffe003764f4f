-- When two sources give one policy for the same time, the first listed stands, unless the policy
-- vanished from it or the other was extracted later. Rows that merely follow one another, as after
-- a migration, are both kept.
CREATE MACRO days_unseen(seen_to) AS
    greatest(greatest(DATE '{{ observation.end }}', DATE '{{ valuation_date }}') - or_never(seen_to), 0);

UPDATE history
SET rule = 'later_source', prevailing = conflicts.prevailing
FROM (
    SELECT b.row_id, min(a.row_id) AS prevailing
    FROM history a JOIN history b USING (life, contract)
    WHERE a.rule IS NULL AND b.rule IS NULL
        AND a.source <> b.source
        AND (a.vanished, days_unseen(a.seen_to), NOT a.pensioner, a.source)
            < (b.vanished, days_unseen(b.seen_to), NOT b.pensioner, b.source)
        AND greatest(a.entry_date, a.seen_from) <= or_never(b.seen_to)
        AND greatest(b.entry_date, b.seen_from) <= or_never(a.seen_to)
        -- Without a policy's identifier, rows of one life may well be different contracts.
        AND (a.entry_date = b.entry_date OR (
            a.policy_id IS NOT NULL
            AND a.entry_date < or_never(b.exit_date) AND b.entry_date < or_never(a.exit_date)
        ))
    GROUP BY b.row_id
) conflicts
WHERE history.row_id = conflicts.row_id;

-- The row that stands is observed from the first day on which either source saw the contract.
UPDATE history
SET seen_from = carried.seen_from
FROM (
    SELECT prevailing AS row_id, min(greatest(entry_date, seen_from)) AS seen_from
    FROM history
    WHERE rule = 'later_source'
    GROUP BY ALL
) carried
WHERE history.row_id = carried.row_id AND carried.seen_from < history.seen_from;
