-- Contracts as each snapshot showed them, beside their number on that day with hindsight.
WITH dates AS (
    SELECT date, lead(date) OVER (ORDER BY date) AS next_date
    FROM (SELECT unnest([{{ snapshots | map("literal") | join(", ") }}])::DATE AS date)
),
shown AS (
    SELECT
        life, contract, snapshot_date AS date,
        bool_or(marked_dead) AS dead,
        NOT dead AND bool_or(
            retirement OR or_never(cover_end(entry_date, exit_date, maturity_date)) > snapshot_date
        ) AS open
    FROM history
    WHERE own_rule IS NULL AND entry_date <= snapshot_date
    GROUP BY life, contract, snapshot_date
),
steps AS (
    SELECT
        date, dead, open, next_date,
        lag(date) OVER contracts IS NULL AS new,
        coalesce(lag(open) OVER contracts AND lag(next_date) OVER contracts = date, false) AS was_open,
        open AND next_date IS NOT NULL AND lead(date) OVER contracts IS DISTINCT FROM next_date AS vanishes
    FROM shown JOIN dates USING (date)
    WINDOW contracts AS (PARTITION BY life, contract ORDER BY date)
)
SELECT date, move, count(*) AS contracts
FROM (
    SELECT date, unnest([
        CASE WHEN was_open THEN 'opening' WHEN new OR open THEN 'entries' END,
        CASE WHEN open THEN 'closing' WHEN new OR was_open THEN if(dead, 'deaths', 'exits') END
    ]) AS move
    FROM steps
    UNION ALL
    SELECT next_date, unnest(['opening', 'vanished']) FROM steps WHERE vanishes
    UNION ALL
    SELECT date, 'hindsight' FROM cover JOIN dates ON date >= entry_date AND date < least(last_day, death_date)
)
WHERE move IS NOT NULL
GROUP BY ALL;
