SELECT died_on AS date, count(*) AS rows FROM fates WHERE fate = 'counted' GROUP BY ALL;
