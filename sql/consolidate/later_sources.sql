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

-- Along a chain of extracts, each row gives way to the next, and so all of them to the last.
UPDATE history
SET prevailing = ends.prevailing
FROM (
    WITH RECURSIVE links AS (SELECT row_id, prevailing FROM history WHERE rule = 'later_source'),
    chains AS (
        FROM links
        UNION ALL
        SELECT chains.row_id, links.prevailing FROM chains JOIN links ON links.row_id = chains.prevailing
    )
    FROM chains WHERE prevailing NOT IN (SELECT row_id FROM links)
) ends
WHERE history.row_id = ends.row_id AND history.prevailing <> ends.prevailing;

-- The row that stands is observed from the first day on which any source saw the contract. An
-- older extract also keeps the entry that a migration has since restated.
UPDATE history
SET entry_date = least(history.entry_date, carried.entry_date),
    seen_from = least(greatest(history.entry_date, history.seen_from), carried.seen_from)
FROM (
    SELECT
        other.prevailing AS row_id,
        min(other.entry_date) FILTER (other.seen_to < or_never(stands.seen_to)) AS entry_date,
        min(greatest(other.entry_date, other.seen_from)) AS seen_from
    FROM history other JOIN history stands ON stands.row_id = other.prevailing
    WHERE other.rule = 'later_source'
    GROUP BY ALL
) carried
WHERE history.row_id = carried.row_id
    AND (carried.seen_from < history.seen_from OR carried.entry_date < history.entry_date);
