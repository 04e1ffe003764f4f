-- Whether each source of policies shows by itself any death, any other exit, and any exit by the
-- decrement for which its contracts vanish.
SELECT
    source,
    bool_or(exit_reason IS NOT DISTINCT FROM 'death' OR death_date IS NOT NULL) AS deaths,
    bool_or(exit_date <= or_never(snapshot_date)) IS TRUE AS exits,
    bool_or({{ "exit_cause = " ~ inputs.vanishing() if inputs.wanted.decrements else "false" }})
        IS TRUE AS vanishing_exits
FROM ingested.parsed_policies
GROUP BY source;
