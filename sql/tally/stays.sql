-- Each unbroken stay of a life in the portfolio, whatever its segments, for the tallies.
CREATE VIEW stays AS
WITH ended AS (
    SELECT life, alone, entry_date, least(last_day, death_date) AS last_day, death_date,
        died AND NOT minor AS died
    FROM cover
    WHERE entry_date <= least(cover.last_day, death_date)
),
numbered AS (
    SELECT *, sum(coalesce(entry_date > reached + 1, true)::INTEGER) OVER (
        PARTITION BY life ORDER BY entry_date, last_day
    ) AS stay
    FROM (
        SELECT *, max(last_day) OVER (
            PARTITION BY life ORDER BY entry_date, last_day
            ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ) AS reached
        FROM ended
        WHERE NOT alone
    )
)
SELECT entry_date, last_day, died AND death_date = last_day AS died FROM ended WHERE alone
UNION ALL
SELECT min(entry_date), max(last_day), bool_or(died AND death_date = last_day)
FROM numbered
GROUP BY life, stay;
