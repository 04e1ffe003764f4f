-- When two sources give one policy for the same time, the first listed stands, unless the policy
-- vanished from it. Rows that merely follow one another, as after a migration, are both kept.
UPDATE history
SET rule = 'later_source', prevailing = conflicts.prevailing
FROM (
    SELECT b.row_id, min(a.row_id) AS prevailing
    FROM history a JOIN history b USING (life, contract)
    WHERE a.rule IS NULL AND b.rule IS NULL
        AND a.source <> b.source
        AND (a.vanished, NOT a.pensioner, a.source) < (b.vanished, NOT b.pensioner, b.source)
        -- Without a policy's identifier, rows of one life may well be different contracts.
        AND (a.entry_date = b.entry_date OR (
            a.policy_id IS NOT NULL
            AND a.entry_date < or_never(b.exit_date) AND b.entry_date < or_never(a.exit_date)
        ))
    GROUP BY b.row_id
) conflicts
WHERE history.row_id = conflicts.row_id;
