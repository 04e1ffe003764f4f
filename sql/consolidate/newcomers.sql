-- Lives that the snapshot before their first should have shown, as when a book is bought.
CREATE TABLE newcomers AS
SELECT
    life,
    min(snapshot_date) AS first_snapshot,
    min(greatest(entry_date, seen_from)) AS first_day,
    arg_min_null(previous_snapshot, snapshot_date) AS missed_snapshot
FROM history
WHERE snapshot_date IS NOT NULL AND NOT {{ inputs.setting("policies", "archive", true) }}
    AND coalesce(rule, 'earlier_snapshot') = 'earlier_snapshot'
GROUP BY life
HAVING missed_snapshot >= min(entry_date);

-- A death that was already there when its life was first seen was reported at some time before,
-- and no later snapshot can say when.
UPDATE history
SET report_date = NULL
WHERE life IN (
    SELECT life FROM history LEFT JOIN newcomers USING (life)
    WHERE marked_dead AND coalesce(rule, 'earlier_snapshot') = 'earlier_snapshot'
        AND (snapshot_date = first_snapshot OR (snapshot_date IS NOT NULL AND report_date IS NULL))
);
