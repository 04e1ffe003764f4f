-- An open contract that the next snapshot lacks, unless a death by then explains it.
UPDATE history
SET vanished = true
WHERE rule IS NULL
    AND NOT marked_dead
    AND next_snapshot <= or_never(seen_to)
    AND or_never(cover_end(entry_date, exit_date, maturity_date)) > next_snapshot
    AND NOT EXISTS (
        FROM deaths WHERE deaths.life_key = history.life_key AND deaths.death_date <= next_snapshot
    );
