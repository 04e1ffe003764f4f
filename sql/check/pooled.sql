-- What follows `SELECT *` so that a value too rare to be shown goes no further. Blanks stay blank.
{% macro without_rare_values(tables, label) %}
{% for alias, table in tables.items() %}
    {{ "REPLACE (" if loop.first else "," }}
    CASE WHEN {{ alias }} IS NULL OR {{ alias }} IN (SELECT value FROM {{ table }} WHERE shown)
        THEN {{ alias }} ELSE {{ label | literal }} END AS {{ alias }}
    {{ ")" if loop.last }}
{% endfor %}
{% endmacro %}
