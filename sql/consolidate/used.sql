-- The rows that stand, of an input other than extracts. Superseded cells come too, marked: they
-- show which bands of ages their source has.
SELECT
{% for name in segments %}
    coalesce({{ name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
    {{ inputs.fields(kind) | reject("eq", "sex") | join(", ") }},
{% for name in inputs.factors if kind != "life_tables" %}
    {{ name }},
{% endfor %}
{% for name in inputs.policy_year + ["issue_age_banded"] + inputs.exit_counts if inputs.policy_year %}
    {{ name ~ "," if name not in inputs.segments }}
{% endfor %}
{% if kind != "lives" %}
    file_names.name AS file, row_number, {{ inputs.setting(kind, "exposure_type", "initial") }} AS initial,
    cells.source AS source_rank, rule IS NOT NULL AS superseded,
{% endif %}
    row_id
FROM cells JOIN file_names USING (file)
WHERE rule IS NULL OR rule = 'later_source';
