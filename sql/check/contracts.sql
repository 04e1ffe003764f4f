-- Each contract to value, with the first rule that it breaks by itself.
{% from "check/births.sql" import birth_and_issue %}
CREATE VIEW flagged_contracts AS
SELECT
    row_id, source, file, row_number, fingerprint, own_key, policy_id, life_id,
    entry_date, exit_date, exit_as_planned, sex,
    {{ birth_and_issue(inputs) }},
    {{ inputs.limit("contracts", "extracted_on") }} AS seen_to,
    coalesce(death_date, CASE WHEN exit_reason = 'death' THEN exit_date END) AS death_date,
{% for name in inputs.terms("contracts") + inputs.carried("contracts") %}
    {{ name }},
{% endfor %}
    unreadable,
    CASE
        WHEN unreadable = 'row' THEN 'unreadable'
        WHEN filtered_out THEN 'filter'
        WHEN unreadable IS NOT NULL THEN 'unreadable'
        WHEN birth_date IS NULL {{ "AND NOT birth_imputed" if inputs.with_issue }} THEN 'missing_birth_date'
        WHEN exit_reason = 'death' AND death_date IS NULL AND exit_date IS NULL THEN 'death_without_date'
        WHEN exit_date < entry_date THEN 'exit_before_entry'
        WHEN entry_date < birth_date THEN 'entry_before_birth'
    END AS rule
FROM {{ "aged" if inputs.with_issue else "keyed" }}_contracts;
