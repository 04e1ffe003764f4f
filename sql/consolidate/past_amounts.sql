-- The amounts of a contract over time, where its snapshots differ. A day takes that of the last
-- snapshot before it: the latest would index the past of the survivors, and not that of the dead.
CREATE TABLE past_amounts AS
WITH shown AS (
    SELECT standing.row_id, state.snapshot_date,
        arg_max(state.amount, (state.rule IS NULL, state.pensioner, -state.row_id)) AS held
    FROM standing JOIN history state USING (life, contract)
    WHERE state.snapshot_date BETWEEN standing.entry_date AND standing.snapshot_date
        AND state.amount IS NOT NULL
        AND (state.row_id = standing.row_id OR state.rule = 'earlier_snapshot' AND state.own_rule IS NULL)
    GROUP BY ALL
),
changes AS (
    FROM shown QUALIFY held IS DISTINCT FROM lag(held) OVER (PARTITION BY row_id ORDER BY snapshot_date)
)
SELECT
    row_id, held,
    CASE WHEN row_number() OVER in_turn > 1 THEN snapshot_date + 1 END AS held_from,
    lead(snapshot_date) OVER in_turn AS held_to
FROM changes
WINDOW in_turn AS (PARTITION BY row_id ORDER BY snapshot_date)
QUALIFY count(*) OVER (PARTITION BY row_id) > 1;
