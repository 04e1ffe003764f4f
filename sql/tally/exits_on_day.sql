-- Contracts of living people covered on the valuation date, and those among them that end on it.
{% set day = "DATE '" ~ valuation_date ~ "'" %}
SELECT count(*) FILTER (exit_date = {{ day }}) AS exits, count(*) AS covered
{% if "contracts" in tables %}
FROM listed
WHERE coalesce(rule, 'not_in_force') = 'not_in_force' AND coalesce(entry_date <= {{ day }}, true)
    AND or_never(exit_date) >= {{ day }} AND or_never(death_date) > {{ day }};
{% else %}
FROM cover
WHERE {{ day }} BETWEEN entry_date AND last_day AND or_never(death_date) > {{ day }};
{% endif %}
