-- Rows by source and rule. The used ones are counted on their own, not as the remainder, so that
-- a row with no outcome or with two would show in the total.
SELECT kind, source, rule, count(*) AS rows
FROM (
    SELECT kind, source, rule FROM located WHERE list = 'set_aside'
{% for kind, table in tables.items() %}
    UNION ALL
    SELECT '{{ kind }}', source, 'used'
    {% if kind == "policies" %}
    FROM cover WHERE in_window(entry_date, least(last_day, death_date))
    {% else %}
    FROM {{ table }} WHERE rule IS NULL
    {% endif %}
{% endfor %}
)
GROUP BY ALL;
