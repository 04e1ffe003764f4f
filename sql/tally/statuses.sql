SELECT status, count(*) AS claims
FROM notices
WHERE coalesce(rule NOT IN ('duplicate', 'after_as_of', 'filter', 'unreadable'), true)
GROUP BY status;
