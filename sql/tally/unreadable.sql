-- The fields that could not be read, which a failed gate names.
SELECT kind, source, field, count(*) AS rows
FROM located
WHERE rule = 'unreadable' AND field <> 'row'
GROUP BY ALL;
