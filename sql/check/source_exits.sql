-- Whether each source of policies shows any death, and any other exit, by itself.
SELECT
    source,
    bool_or(exit_reason IS NOT DISTINCT FROM 'death' OR death_date IS NOT NULL) AS deaths,
    bool_or(exit_date <= or_never(snapshot_date)) IS TRUE AS exits
FROM ingested.parsed_policies
GROUP BY source;
