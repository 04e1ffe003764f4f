-- Each claim, with the first rule that it breaks by itself.
CREATE VIEW flagged_claims AS
SELECT
    row_id, source, file, row_number, fingerprint, own_key, policy_id, life_id, claim_id, status, presumed,
    of_couple,
    CASE WHEN NOT is_placeholder_date(death_date) THEN death_date END AS death_date,
    -- Unless the study gave the extracts' date, a later report date is a mistyped one.
    CASE WHEN report_date <= DATE '{{ as_of }}' AND NOT is_placeholder_date(report_date)
        THEN report_date END AS report_date,
{% for name in inputs.carried("claims") %}
    {{ name }},
{% endfor %}
    unreadable,
    CASE
        WHEN unreadable = 'row' THEN 'unreadable'
        WHEN filtered_out THEN 'filter'
        WHEN status = 'cancelled' THEN 'cancelled_claim'
        WHEN report_date > least({{ given_as_of | date }}, {{ inputs.limit("claims", "extracted_on") }})
            THEN 'after_as_of'
        WHEN unreadable IS NOT NULL THEN 'unreadable'
        WHEN own_key[1] = 'C' THEN 'missing_identifier'
        WHEN ambiguous THEN 'ambiguous_life'
        WHEN death_date IS NULL OR is_placeholder_date(death_date) THEN 'death_without_date'
        WHEN report_date < death_date AND NOT is_placeholder_date(report_date) THEN 'report_before_death'
    END AS rule
FROM keyed_claims;
