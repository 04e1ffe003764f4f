-- The rows of a separate file of contracts.
{% set day = "DATE '" ~ valuation_date ~ "'" %}
{% macro product(kind, table) %}{{ table ~ ".product" if inputs.has(kind, "product") else "NULL::VARCHAR" }}{% endmacro %}
-- A birth date that is imputed from an issue age is only known to within a year.
{% set imputed = ", birth_imputed" if issue_ages.imputed else "" %}
{% set same_birth %}(
    a.birth_date = b.birth_date
    {{ "OR ((a.birth_imputed OR b.birth_imputed) AND abs(a.birth_date - b.birth_date) < 365)" if imputed }}
){% endset %}
{% set one, other = product("contracts", "a"), product("contracts", "b") %}
-- A blank is the study's product, unless it repeats the other row's amount or merely follows it.
{% set other_cover %}coalesce(
    {{ one }} <> {{ other }},
    lower(coalesce({{ one }}, {{ other }})) <> lower({{ stated_product | literal }})
        AND a.amount <> b.amount
        AND coalesce(greatest(a.entry_date, b.entry_date) < or_never(least(a.exit_date, b.exit_date)), true),
    false
){% endset %}
{% if inputs.sources["contracts"] | length > 1 %}
-- The first source that lists a cover stands, unless it stopped before the valuation date and
-- another saw later. That one may give the same amount under a new code.
UPDATE listed
SET rule = 'later_source', prevailing = conflicts.prevailing
FROM (
    WITH ranked AS (
        SELECT *, greatest({{ day }} - or_never(seen_to), 0) AS days_unseen FROM listed WHERE rule IS NULL
    )
    SELECT b.row_id, arg_min(a.row_id, (a.days_unseen, a.row_id)) AS prevailing
    FROM ranked a JOIN ranked b ON a.life_key = b.life_key AND a.policy_id IS NOT DISTINCT FROM b.policy_id
    WHERE (a.days_unseen, a.source) < (b.days_unseen, b.source)
        AND (NOT {{ other_cover }} OR (a.days_unseen < b.days_unseen AND a.amount = b.amount))
    GROUP BY b.row_id
) conflicts
WHERE listed.row_id = conflicts.row_id;
{% endif %}

-- A best estimate takes in the contracts that start the next day, at their very start.
UPDATE listed
SET rule = 'not_in_force'
WHERE rule IS NULL AND (entry_date > {{ day }} {{ "+ 1" if best_estimate }} OR exit_date <= {{ day }});

-- The birth date guards against two files that number different people alike. A row that a filter
-- leaves out still tells of its life's death.
CREATE TABLE dead AS
SELECT life_key, a.birth_date, min(b.death_date) AS died_on
FROM listed a JOIN (
    SELECT life_key, birth_date {{ imputed }}, death_date
    FROM listed
    WHERE coalesce(rule, 'filter') IN ('filter', 'not_in_force')
{% if "policies" in inputs.sources %}
    UNION ALL
    SELECT life_key, birth_date {{ imputed }}, deaths.death_date FROM history JOIN deaths USING (life_key)
    UNION ALL
    SELECT life_key, birth_date {{ imputed }}, death_date FROM history ANTI JOIN deaths USING (life_key) WHERE rule = 'filter'
{% endif %}
) b USING (life_key)
WHERE b.death_date IS NOT NULL AND {{ same_birth }}
GROUP BY ALL
HAVING died_on <= {{ day }};

UPDATE listed
SET rule = 'life_dead'
FROM dead
WHERE listed.life_key = dead.life_key AND listed.birth_date = dead.birth_date AND listed.rule IS NULL;

-- As among policies, a row ended by death comes too if it may still matter.
CREATE VIEW in_force AS
WITH earlier AS (
    -- Rows that are in force together are contracts of their own, each with its entry.
    SELECT row_id, min(entry_date) AS first_entry, min(stated_issue(issue_date)) AS first_issue
    FROM (
        SELECT a.row_id, b.entry_date, b.issue_date
        FROM listed a JOIN listed b USING (life_key, policy_id)
        WHERE {{ same_birth }} AND b.rule IN ('not_in_force', 'later_source') AND (NOT {{ other_cover }} OR b.prevailing = a.row_id)
{% if "policies" in inputs.sources %}
        UNION ALL
        SELECT a.row_id, b.entry_date, b.issue_date
        FROM listed a JOIN (
            FROM policies
            WHERE rule IS NULL AND NOT retirement AND (pensioner OR {{ inputs.setting("policies", "pensioners", ()) }})
        ) b USING (life_key, policy_id)
        WHERE {{ same_birth }} AND coalesce(a.rule, 'life_dead') = 'life_dead'
            AND coalesce({{ product("contracts", "a") }} = {{ product("policies", "b") }}, true)
        QUALIFY count(DISTINCT a.row_id) OVER (PARTITION BY b.row_id) = 1
{% endif %}
    )
    WHERE NOT is_placeholder_date(entry_date)
    GROUP BY row_id
),
paired AS (
    -- Where lives have no identifier, their birth dates tell a policy's two apart.
    SELECT
        * REPLACE (joint OR coalesce(life_id IS NULL AND birth_dates = 2, false) AS joint),
        coalesce(first_row, row_id) AS life
    FROM listed LEFT JOIN (
        SELECT life_key, min(row_id) AS first_row,
{% if imputed %}
            if(bool_or(birth_imputed) AND max(birth_date) - min(birth_date) < 365, 1, count(DISTINCT birth_date)) AS birth_dates
{% else %}
            count(DISTINCT birth_date) AS birth_dates
{% endif %}
        FROM listed
        WHERE life_hash IN (SELECT life_hash FROM listed GROUP BY ALL HAVING count(*) > 1)
        GROUP BY ALL
    ) USING (life_key)
)
SELECT
    paired.*,
    CASE WHEN is_quarantine(rule) THEN rule END AS quarantined,
    CASE WHEN NOT in_study(rule) THEN died_on END AS dead_since,
    coalesce(stated_issue(issue_date), first_issue, least(first_entry, entry_date)) AS issued_on,
    CASE WHEN exit_date > {{ day }} AND death_date IS NULL
        THEN planned_end_of(exit_date, exit_as_planned, seen_to) END AS planned_end
FROM paired LEFT JOIN dead USING (life_key, birth_date) LEFT JOIN earlier USING (row_id)
WHERE in_study(rule) OR (
    rule IN ('life_dead', 'not_in_force') AND (joint OR {{ guarantees }})
    AND died_on BETWEEN coalesce(entry_date, died_on) AND or_never(exit_date)
);
