-- The rows that stand, of an input other than extracts.
SELECT
{% for name in segments %}
    coalesce({{ name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
    {{ inputs.fields(kind) | reject("eq", "sex") | join(", ") }},
{% if kind != "lives" %}
    file_names.name AS file, row_number, {{ inputs.setting(kind, "exposure_type", "initial") }} AS initial,
{% endif %}
    row_id
FROM cells JOIN file_names USING (file)
WHERE rule IS NULL;
