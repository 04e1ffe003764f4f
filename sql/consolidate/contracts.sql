-- A quarantined contract has no birth date, so that nothing can value it by mistake.
{% set valued = "contracts" if "contracts" in tables else "policies" %}
SELECT
{% for name in segments %}
    coalesce({{ "sex" if inputs.segments[loop.index0] == "sex" else name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
    file_names.name AS file, row_number, life,
    {{ inputs.as_written("policy_id") }} AS policy_id, {{ inputs.as_written("life_id") }} AS life_id,
    CASE WHEN quarantined IS NULL THEN birth_date END AS birth_date,
    entry_date, quarantined,
    issued_on AS record_issued_on,
{% if inputs.has(valued, "issue_age") and "issue_age" not in inputs.segments %}
    CASE WHEN quarantined IS NULL THEN age_at_issue(issue_age, aged_on, birth_date, birth_imputed, issued_on) END AS issue_age,
{% endif %}
    dead_since AS record_died_on,
{% if deaths.joint == "first_death" and "policies" in tables %}
    -- One of the two lives that share a death has outlived it, and its open rows with it.
    dead_since IS NOT NULL AND death_date IS NULL AND or_never(exit_date) > DATE '{{ valuation_date }}'
        AND life_key IN (
            SELECT life_key FROM death_shares WHERE or_never(both_dead_on) > DATE '{{ valuation_date }}'
        ) AS record_may_live,
{% endif %}
    or_never(seen_to) < DATE '{{ valuation_date }}' AS record_unseen,
    CASE WHEN joint THEN policy_id END AS record_couple,
    -- An exit up to the study's `as_of` was observed, unless its source says otherwise.
    CASE WHEN seen_to IS NOT NULL OR planned_end > coalesce({{ (observation and observation.as_of) | date }}, planned_end - 1)
        THEN planned_end END AS record_planned_end,
    seen_to IS NULL AS record_end_presumed,
{% for name in ["sex"] + inputs.terms(valued) if name | replace('"', "") not in inputs.segments + ("issue_date",) %}
    {{ name }},
{% endfor %}
{% for name in contract_by %}
    coalesce({{ "sex" if inputs.contract_columns[loop.index0] == "sex" else name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
    row_id
FROM in_force JOIN file_names USING (file);
