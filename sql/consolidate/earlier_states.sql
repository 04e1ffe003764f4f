-- What the earlier snapshots of a contract prove, whatever its latest says.
UPDATE history
SET entry_date = shown.entry_date, entry_kept = true
FROM (
    -- It was in force before the entry date that it bears now, as when a migration restates it.
    SELECT earlier.prevailing AS row_id, min(earlier.entry_date) AS entry_date
    FROM history earlier JOIN history latest ON latest.row_id = earlier.prevailing
    WHERE earlier.rule = 'earlier_snapshot' AND earlier.own_rule IS NULL AND latest.rule IS NULL
        AND earlier.entry_date <= earlier.snapshot_date AND earlier.snapshot_date < latest.entry_date
    GROUP BY ALL
    HAVING NOT bool_or(or_never(earlier.exit_date) < latest.entry_date - 1)
        AND max(or_never(earlier.next_snapshot)) >= min(latest.entry_date)
) shown
WHERE history.row_id = shown.row_id;

{% if survivors_only %}
-- Snapshots of the contracts in force hide those that came and went between two of them, so a
-- contract is observed only once it has been seen.
UPDATE history
SET seen_from = greatest(seen_from, first_snapshot + 1)
FROM (
    SELECT life, contract, min(snapshot_date) AS first_snapshot FROM history GROUP BY ALL
) shown
WHERE history.life = shown.life AND history.contract = shown.contract
    AND source IN ({{ survivors_only | join(", ") }});
{% endif %}
