SELECT died_on AS date, count(*) AS rows FROM fates ANTI JOIN (FROM death_shares WHERE minor) USING (life_key)
WHERE fate = 'counted' GROUP BY ALL;
