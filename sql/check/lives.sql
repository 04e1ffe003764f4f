-- Each life given by exact ages, with the first rule that it breaks.
CREATE VIEW flagged_lives AS
SELECT
    row_id, source, file, row_number, fingerprint, entry_age, exit_age, died,
{% for name in inputs.carried("lives") + inputs.carried_factors("lives") %}
    {{ name }},
{% endfor %}
    unreadable,
    exit_age >= 111 AS implausible_age,
    CASE
        WHEN unreadable = 'row' THEN 'unreadable'
        WHEN {{ inputs.filtered_out("lives") }} THEN 'filter'
        WHEN unreadable IS NOT NULL THEN 'unreadable'
        WHEN entry_age IS NULL OR exit_age IS NULL OR died IS NULL THEN 'missing_value'
        WHEN exit_age < entry_age THEN 'exit_before_entry'
        WHEN entry_age < 0 OR exit_age > 130 THEN 'impossible_age'
{% if "implausible_age" in excluded %}
        WHEN exit_age >= 111 THEN 'suspicious'
{% endif %}
    END AS rule
FROM ingested.parsed_lives;
