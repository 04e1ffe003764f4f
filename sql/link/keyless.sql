-- The rows of each source that lack a part of the key, which no other row of their life gives.
WITH studied AS (FROM keyed_policies WHERE NOT filtered_out),
keyless AS (
    SELECT source, count(*) AS rows
    FROM studied ANTI JOIN link_keys USING (own_key)
    WHERE {{ parts | join(" IS NULL OR ", "column") }} IS NULL
    GROUP BY source
)
SELECT source, coalesce(keyless.rows, 0), total
FROM (SELECT source, count(*) AS total FROM identified_policies WHERE NOT filtered_out GROUP BY source)
LEFT JOIN keyless USING (source)
ORDER BY source;
