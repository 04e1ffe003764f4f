-- Each contract to value, with the first rule that it breaks by itself.
CREATE VIEW flagged_contracts AS
SELECT
    row_id, source, file, row_number, fingerprint, own_key, policy_id, life_id,
    birth_date, entry_date, exit_date, exit_as_planned, sex,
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
        WHEN birth_date IS NULL THEN 'missing_birth_date'
        WHEN exit_reason = 'death' AND death_date IS NULL AND exit_date IS NULL THEN 'death_without_date'
        WHEN exit_date < entry_date THEN 'exit_before_entry'
        WHEN entry_date < birth_date THEN 'entry_before_birth'
    END AS rule
FROM keyed_contracts;
