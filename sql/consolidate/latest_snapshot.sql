-- A contract's latest snapshot stands, even if its row there is quarantined: the earlier ones
-- would show as in force a contract that may have ended.
UPDATE history
SET rule = 'earlier_snapshot', prevailing = latest.row_id
FROM (
    SELECT
        life,
        contract,
        max(snapshot_date) AS snapshot_date,
        arg_max(row_id, (snapshot_date, rule IS NULL, -row_id)) AS row_id
    FROM history
    WHERE snapshot_date IS NOT NULL AND in_study(rule) AND rule IS DISTINCT FROM 'stray_snapshot_date'
    GROUP BY life, contract
) latest
WHERE history.life = latest.life
    AND history.contract = latest.contract
    AND history.snapshot_date < latest.snapshot_date
    AND in_study(history.rule);
