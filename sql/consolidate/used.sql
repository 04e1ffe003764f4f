-- The rows that stand, of an input other than extracts. Superseded cells come too, marked: they
-- show which bands of ages their source has.
SELECT
{% for name in segments %}
    coalesce({{ name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
    {{ inputs.fields(kind) | reject("eq", "sex") | join(", ") }},
{% if kind != "lives" %}
    file_names.name AS file, row_number, {{ inputs.setting(kind, "exposure_type", "initial") }} AS initial,
    cells.source AS source_rank, rule IS NOT NULL AS superseded,
{% endif %}
    row_id
FROM cells JOIN file_names USING (file)
WHERE rule IS NULL OR rule = 'later_source';
