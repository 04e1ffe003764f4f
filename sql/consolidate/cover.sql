-- Every row that stands, of plain and involved lives alike. Its `entry_date` and `last_day` are
-- within what its source saw, and ignore the death.
{% set shared %}
    row_id, source, birth_date, sex, exit_date, amount, pensioner, seen_to,
    coalesce(maturity_date <= or_never(exit_date), false) AS matures,
    entry_date AS first_entry, greatest(entry_date, seen_from) AS entry_date,
{% for name in segments %}
    coalesce({{ "sex" if inputs.segments[loop.index0] == "sex" else name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
{% if issue_ages.imputed %}
    birth_imputed,
{% endif %}
{% endset %}
CREATE TABLE cover AS
SELECT
    row_id AS life, {{ shared }}
    or_never(least(cover_end(policies.entry_date, exit_date, maturity_date), seen_to)) AS last_day,
    NULL::DATE AS death_date, false AS died, false AS minor, true AS alone, NULL::VARCHAR AS contract,
    '' AS cover_code
FROM policies ANTI JOIN involved USING (life_hash)
UNION ALL
SELECT
    life, {{ shared }}
    or_never(last_day), deaths.death_date, coalesce(NOT censored, false), coalesce(minor, false),
    count(*) OVER (PARTITION BY life) = 1 AND row_id NOT IN (SELECT row_id FROM past_amounts),
    coalesce('P' || policy_id, 'R' || row_id), cover_code
FROM standing LEFT JOIN deaths USING (life_key) LEFT JOIN death_shares USING (life_key);

CREATE MACRO in_window(first_day, last_day) AS
    greatest(first_day, DATE '{{ observation.start }}') <= least(last_day, DATE '{{ observation.end }}');

CREATE MACRO days_in_window(first_day, last_day) AS greatest(
    least(last_day, DATE '{{ observation.end }}') - greatest(first_day, DATE '{{ observation.start }}') + 1, 0
);
