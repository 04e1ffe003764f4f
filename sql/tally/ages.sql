-- Lives covered on the window's first and last day, by age, sex and status.
{% for day in [observation.start, observation.end] | unique %}
SELECT DATE '{{ day }}' AS date, age_on(birth_date, date) AS age, sex, pensioner, sum(lives)::BIGINT AS lives
FROM (
    WITH covered AS (FROM cover WHERE DATE '{{ day }}' BETWEEN entry_date AND least(last_day, death_date))
    SELECT birth_date, sex, pensioner, count(*) AS lives FROM covered WHERE alone GROUP BY ALL
    UNION ALL
    SELECT min(birth_date), min(sex), bool_or(pensioner), 1 FROM covered WHERE NOT alone GROUP BY life
)
GROUP BY ALL
{{ "UNION ALL" if not loop.last }}
{% endfor %};
