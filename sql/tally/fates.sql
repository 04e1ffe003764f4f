SELECT fate, count(*) AS deaths FROM fates ANTI JOIN (FROM death_shares WHERE minor) USING (life_key) GROUP BY fate;
