SELECT fate, count(*) AS deaths FROM fates GROUP BY fate;
