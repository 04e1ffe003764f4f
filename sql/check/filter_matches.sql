-- How many rows each filter of a source matches.
SELECT
{% for condition in conditions %}
    count_if({{ condition }}),
{% endfor %}
FROM ingested.parsed_{{ kind }}
WHERE source = {{ source }};
