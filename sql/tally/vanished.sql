-- Each source's contracts in force at their latest snapshot, and those missing from the next.
SELECT source, count_if(vanished)::BIGINT AS vanished, count(*) AS open
FROM history
WHERE rule IS NULL AND NOT marked_dead
    AND or_never(cover_end(entry_date, exit_date, maturity_date)) > snapshot_date
GROUP BY source;
