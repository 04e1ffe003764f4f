-- Each row of `cover` with its contract, that contract's issue, and why the row ends. The lives of
-- a joint policy have one contract.
{% set decrements = inputs.wanted.decrements %}
{% set joint_policy %}CASE WHEN joint THEN policy_id END{% endset %}
CREATE TABLE issues AS
WITH shown AS (
    SELECT *, coalesce('J' || {{ joint_policy }}, life || 'P' || policy_id, 'R' || row_id) AS whole
    FROM history
    WHERE NOT is_quarantine(own_rule) AND rule IS DISTINCT FROM 'after_as_of'
),
dated AS (
    SELECT
        whole,
        min(row_id) AS contract_id,
        -- No day that is observed may precede the issue.
        least(
            coalesce(min(stated_issue(issue_date)), min(stated_issue(entry_date))),
            min(greatest(entry_date, seen_from)) FILTER (rule IS NULL)
        ) AS issued_on
    FROM shown
    GROUP BY whole
),
aged AS (
    SELECT whole, life, arg_min({'age': issue_age, 'day': aged_on}, (rule IS NOT NULL, source, row_id)) AS stated
    FROM shown JOIN dated USING (whole)
    WHERE issue_age IS NOT NULL AND abs(aged_on - issued_on) <= 31
    GROUP BY whole, life
)
SELECT row_id, contract_id, issued_on, stated.age AS issue_age, stated.day AS aged_on
FROM shown JOIN dated USING (whole) LEFT JOIN aged USING (whole, life)
WHERE rule IS NULL;

{% if decrements %}
-- A row that was merged into another may have given it its exit, or know the reason for it.
UPDATE history
SET exit_cause = merged.exit_cause
FROM (
    SELECT stands.row_id, arg_min(other.exit_cause, (other.source, other.row_id)) AS exit_cause
    FROM history stands JOIN history other ON other.prevailing = stands.row_id
    WHERE other.rule IN ('same_snapshot', 'later_source') AND other.own_exit_date = stands.exit_date
        AND (stands.own_exit_date IS DISTINCT FROM stands.exit_date OR (
            stands.exit_cause = {{ causes.UNSTATED | literal }} AND other.exit_cause <> stands.exit_cause
        ))
    GROUP BY ALL
) merged
WHERE history.row_id = merged.row_id;
{% endif %}

CREATE VIEW contract_rows AS
WITH described AS (
{% for table in ("policies", "history") %}
    SELECT
        row_id, maturity_date, birth_imputed,
    {% for alias, name in inputs.factors.items() %}
        {{ "sex" if name == "sex" else alias }} AS {{ alias }},
    {% endfor %}
        {{ "exit_cause" if decrements else "NULL::VARCHAR" }} AS exit_cause,
    {% if table == "policies" %}
        row_id AS contract_id, issue_age, aged_on,
        least(coalesce(stated_issue(issue_date), entry_date), greatest(entry_date, seen_from)) AS issued_on,
        false AS joint, false AS retirement, NULL::DATE AS censored_on, NULL::DATE AS vanished_on
    FROM policies ANTI JOIN involved USING (life_hash)
    UNION ALL
    {% else %}
        contract_id, issues.issue_age, issues.aged_on, issued_on, joint, retirement, censored_on,
        CASE WHEN vanished THEN left_on(snapshot_date, next_snapshot) END
    FROM history JOIN issues USING (row_id)
    {% endif %}
{% endfor %}
)
SELECT
    cover.* {{ "EXCLUDE (birth_imputed)" if issue_ages.imputed }},
    contract_id, issued_on, d.birth_imputed AS imputed, alone AND NOT joint AS sole,
{% for alias in inputs.factors %}
    {{ alias }},
{% endfor %}
    age_at_issue(d.issue_age, aged_on, birth_date, imputed, issued_on) AS issue_age,
    least(last_day, death_date) AS final_day,
    CASE
        WHEN last_day >= least(death_date, censored_on) THEN '(death)'
        WHEN retirement THEN NULL
        WHEN last_day = exit_date AND exit_cause IN ({{ ([causes.EXPECTED] + maturities) | map("literal") | join(", ") }})
            THEN exit_cause
        WHEN last_day = maturity_date THEN '(maturity)'
        WHEN last_day = exit_date THEN exit_cause
        WHEN last_day = vanished_on AND NOT {{ inputs.setting("policies", "vanished", "in_force") }}
            THEN {{ inputs.vanishing() }}
    END AS cause
FROM cover JOIN described d USING (row_id)
WHERE entry_date <= final_day;
