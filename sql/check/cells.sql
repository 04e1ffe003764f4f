-- Each cell of counts or of a life table, with the first rule that it breaks by itself.
CREATE VIEW flagged_{{ kind }} AS
SELECT
    row_id, source, file, row_number, fingerprint,
{% for name in inputs.fields(kind) + inputs.carried(kind) %}
    {{ name }},
{% endfor %}
    unreadable,
    CASE
        WHEN unreadable = 'row' THEN 'unreadable'
        WHEN {{ inputs.filtered_out(kind) }} THEN 'filter'
        WHEN unreadable IS NOT NULL THEN 'unreadable'
        WHEN age IS NULL OR (year IS NULL AND {{ inputs.file_numbers(kind, "year") }}) THEN 'missing_value'
        WHEN age NOT BETWEEN 0 AND 130 THEN 'impossible_age'
{% if observation %}
        WHEN year NOT BETWEEN {{ observation.start.year }} AND {{ observation.end.year }} THEN 'outside_window'
{% endif %}
{% if kind == "counts" %}
        WHEN least(deaths, rate, exposure) < 0 THEN NULL
        WHEN coalesce(deaths, rate) IS NULL AND exposure > 0 THEN 'blank_deaths'
        -- National tables round the exposure of their few centenarians down to nothing.
        WHEN coalesce(exposure, 0) = 0 AND (age >= 100 OR coalesce(deaths, 0) = 0) THEN 'empty_cell'
{% else %}
        WHEN coalesce(lx, qx) IS NULL THEN 'empty_cell'
{% endif %}
    END AS rule
FROM ingested.parsed_{{ kind }};
