-- The deaths of each source of policies, with the source of claims that reported each, and when.
SELECT source, reported_by, death_date AS date, report_date, count(*) AS deaths
FROM (
    SELECT DISTINCT life, standing.source, reported_by, deaths.death_date, deaths.report_date
    FROM standing JOIN deaths USING (life_key) JOIN fates USING (life_key)
    ANTI JOIN (FROM death_shares WHERE minor) USING (life_key)
    WHERE fate = 'counted' AND deaths.death_date BETWEEN greatest(entry_date, seen_from) AND or_never(last_day)
)
GROUP BY ALL;
