-- The calendar of snapshots. An archive does not show who is in force, so it has none.
SELECT source, snapshot_date, count(*) AS rows
FROM ingested.parsed_policies
WHERE snapshot_date IS NOT NULL AND NOT {{ inputs.setting("policies", "archive", true) }}
    AND snapshot_date <= or_never({{ inputs.limit("policies", "extracted_on") }})
{% if given_as_of %}
    AND snapshot_date <= DATE '{{ given_as_of }}'
{% endif %}
GROUP BY ALL
ORDER BY ALL;
