-- A life is known by `life_id`, else by `policy_id`. Rows that give only one of the two find
-- their life through the policies.
{% set others = kinds | reject("eq", "policies") | list %}
CREATE TABLE policy_lives AS
WITH sought AS (
    SELECT policy_id FROM identified_policies
    WHERE life_id IS NULL {{ "" if inputs.has("policies", "life_id") else "AND false" }}
{% for kind in others %}
    UNION ALL SELECT policy_id FROM identified_{{ kind }}
{% endfor %}
)
SELECT
    policy_id,
    coalesce(
        'L' || min(life_id) FILTER (NOT filtered_out), 'L' || min(life_id), 'P' || policy_id
    ) AS life_key,
    coalesce(
        min(life_id) FILTER (NOT filtered_out) <> max(life_id) FILTER (NOT filtered_out), false
    ) AS ambiguous,
    count(DISTINCT life_id) FILTER (NOT filtered_out) = 2 AS on_two_lives,
    coalesce(min(life_id) <> max(life_id) AND NOT bool_and(filtered_out), false) AS shared
FROM identified_policies SEMI JOIN sought USING (policy_id)
GROUP BY policy_id;

CREATE TABLE known_lives AS
SELECT DISTINCT life_id, 'L' || life_id AS life_key
FROM identified_policies
WHERE false
{% for kind in others %}
    OR life_id IN (SELECT life_id FROM identified_{{ kind }})
{% endfor %};
