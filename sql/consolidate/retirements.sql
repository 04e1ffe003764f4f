-- Retirement is no exit: the row stays open, or lasts until the pension's own row takes over.
UPDATE history
SET exit_date = retired.exit_date
FROM (
    SELECT
        r.row_id,
        CASE WHEN count(later.row_id) > 0 THEN greatest(r.exit_date, min(later.entry_date) - 1) END AS exit_date
    FROM history r
    LEFT JOIN (FROM history WHERE rule IS NULL AND NOT retirement) later
        ON later.life = r.life
        AND (later.pensioner OR later.entry_date >= r.exit_date)
        AND or_never(later.exit_date) >= r.exit_date
    WHERE r.rule IS NULL AND r.retirement AND r.exit_date IS NOT NULL
    GROUP BY r.row_id, r.exit_date
) retired
WHERE history.row_id = retired.row_id;
