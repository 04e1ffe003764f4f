-- Every row that stands, of plain and involved lives alike. `last_day` ignores the death.
{% set shared %}
    row_id, source, birth_date, sex, entry_date, exit_date, amount, pensioner,
{% for name in segments %}
    coalesce({{ "sex" if inputs.segments[loop.index0] == "sex" else name }}, {{ unknown | literal }}) AS {{ name }},
{% endfor %}
{% endset %}
CREATE TABLE cover AS
SELECT
    row_id AS life, {{ shared }}
    or_never(cover_end(entry_date, exit_date, maturity_date)) AS last_day,
    NULL::DATE AS death_date, false AS died, true AS alone, NULL::VARCHAR AS contract
FROM policies ANTI JOIN involved USING (life_hash)
UNION ALL
SELECT
    life, {{ shared }}
    or_never(last_day), deaths.death_date, coalesce(NOT censored, false),
    count(*) OVER (PARTITION BY life) = 1,
    coalesce('P' || policy_id, 'R' || row_id)
FROM standing LEFT JOIN deaths USING (life_key);

CREATE MACRO in_window(first_day, last_day) AS
    greatest(first_day, DATE '{{ observation.start }}') <= least(last_day, DATE '{{ observation.end }}');
