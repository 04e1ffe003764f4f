-- A death carries the columns of the latest contract that covers it, or else of its claim.
-- A claim's status is not its contract's.
WITH described AS (
    SELECT
        life,
        min(deaths.report_date) AS report_date,
        min(deaths.reported_by) AS reported_by,
        min(coalesce(death_share, 1)) AS death_share,
{% for name in death_by %}
        coalesce(
            arg_max(standing.{{ "sex" if inputs.death_columns[loop.index0] == "sex" else name }}, (entry_date, -standing.row_id)),
{% if inputs.death_columns[loop.index0] != "status" %}
            min(notices.{{ name }}),
{% endif %}
            {{ unknown | literal }}
        ) AS {{ name }},
{% endfor %}
    FROM standing
    JOIN deaths USING (life_key)
    LEFT JOIN death_shares USING (life_key)
    LEFT JOIN notices ON notices.row_id = deaths.claim
    WHERE deaths.death_date <= or_never(last_day)
    GROUP BY life
)
SELECT
{% for name in segments %}
    {{ name }},
{% endfor %}
    life, birth_date, first_day AS "start", last_day AS "end", amount, first_entry, died,
{% if issue_ages.imputed %}
    life IN (SELECT life FROM cover WHERE birth_imputed) AS birth_imputed,
{% endif %}
    {{ "source AS policy_source," if inputs.sources["policies"] | length > 1 }}
{% for name in ["planned_end", "report_date", "reported_by"] + ["death_share"] * (deaths.joint == "first_death") + death_by %}
    CASE WHEN died THEN {{ name }} END AS {{ name }},
{% endfor %}
FROM spells LEFT JOIN described USING (life);
