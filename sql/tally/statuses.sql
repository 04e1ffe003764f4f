SELECT status, count(*) AS claims
FROM notices
WHERE rule IS DISTINCT FROM 'duplicate' AND rule IS DISTINCT FROM 'after_as_of'
GROUP BY status;
