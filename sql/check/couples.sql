-- The policies that one source gives to exactly two lives. A policy of more is a group's.
CREATE TABLE couples AS
{% for kind in listing %}
SELECT policy_id, min(life_key) AS first_key, max(life_key) AS second_key
FROM (
    SELECT policy_id, source, {{ "coalesce(joined_key, own_key)" if linked else "own_key" }} AS life_key
    FROM keyed_{{ kind }} {{ "LEFT JOIN links USING (own_key)" if linked }}
    WHERE NOT filtered_out AND hash(policy_id) IN (
        SELECT hash(policy_id) FROM identified_{{ kind }}
        WHERE policy_id IS NOT NULL
        GROUP BY ALL
        HAVING min(hash(life_id)) < max(hash(life_id))
    )
)
GROUP BY policy_id, source
HAVING count(DISTINCT life_key) = 2
{{ "UNION" if not loop.last }}
{% endfor %};
