-- Among a contract's rows in one snapshot, a pensioner's stands, with the earliest entry and the
-- latest exit of them all, open if any is open.
CREATE TABLE resolved AS
SELECT
    life,
    contract,
    arg_max(row_id, (pensioner, -source, entry_date, coalesce(amount, 0), -row_id)) AS row_id,
    min(entry_date) AS entry_date,
    arg_max_null(exit_date, or_never(exit_date)) AS exit_date,
    arg_max(retirement, (or_never(exit_date), NOT retirement)) AS retirement,
    bool_or(marked_dead) AS marked_dead
FROM history
WHERE rule IS NULL AND snapshot_date IS NOT NULL
GROUP BY life, contract
HAVING count(*) > 1;

UPDATE history
SET
    rule = CASE WHEN history.row_id <> r.row_id THEN 'same_snapshot' END,
    prevailing = nullif(r.row_id, history.row_id),
    entry_date = r.entry_date,
    exit_date = r.exit_date,
    retirement = r.retirement,
    marked_dead = r.marked_dead
FROM resolved r
WHERE history.life = r.life AND history.contract = r.contract
    AND history.rule IS NULL AND history.snapshot_date IS NOT NULL;
