-- Claims by report date, from which the extracts' date is inferred.
SELECT report_date, count(*) AS rows
FROM identified_claims
WHERE report_date >= death_date AND status IS DISTINCT FROM 'cancelled' AND NOT filtered_out
    AND report_date <= or_never({{ inputs.limit("claims", "extracted_on") }})
GROUP BY ALL;
