-- By source and snapshot: the contracts in force for which it is the latest, those of them that the
-- next lacks, and the contracts in force that a later snapshot or another source carries on.
SELECT
    source, snapshot_date AS date,
    count(*) FILTER (rule IS NULL AND vanished) AS vanished,
    count(*) FILTER (rule IS NULL AND still_open) AS open,
    count(*) FILTER (rule IS NOT NULL AND still_open) AS carried_on
FROM (
    SELECT
        source, snapshot_date, rule, vanished,
        NOT marked_dead AND or_never(cover_end(entry_date, exit_date, maturity_date)) > snapshot_date AS still_open
    FROM history
    WHERE snapshot_date IS NOT NULL AND (rule IS NULL OR rule IN ('earlier_snapshot', 'later_source'))
)
GROUP BY ALL;
