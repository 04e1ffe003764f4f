-- The lives that the decisions name, by a life's identifier or a policy's.
CREATE TABLE decided AS
WITH named AS (
    SELECT first_id AS id, first_field AS field FROM decisions
    UNION SELECT second_id, second_field FROM decisions
),
found AS (
    SELECT id, field, min(own_key) AS own_key, min(own_key) < max(own_key) AS unclear
    FROM (
{% for field in ("life_id", "policy_id") %}
        SELECT id, field, own_key FROM keyed_policies JOIN named ON {{ field }} = id
        WHERE field IN ('{{ field }}', '')
    {% if inputs.several_systems %}
        UNION ALL
        SELECT id, field, own_key FROM keyed_policies JOIN named ON {{ inputs.as_written(field) }} = id
        WHERE field IN ('{{ field }}', '')
    {% endif %}
        {{ "UNION ALL" if not loop.last }}
{% endfor %}
        -- A row known only by its policy is the one meant, even if other lives share that policy.
        QUALIFY field = '' OR own_key = 'P' || id OR NOT bool_or(own_key = 'P' || id) OVER (
            PARTITION BY id, field
        )
    )
    GROUP BY id, field
)
SELECT line, same, a.own_key AS first_key, b.own_key AS second_key, a.unclear OR b.unclear AS unclear
FROM decisions
JOIN found a ON (a.id, a.field) = (first_id, first_field)
JOIN found b ON (b.id, b.field) = (second_id, second_field);

-- Numbered in the order of their keys, so that the order of the rows changes nothing.
CREATE TABLE nodes AS
SELECT own_key, (row_number() OVER (ORDER BY own_key) - 1)::INTEGER AS node
FROM (
    SELECT own_key FROM shared_keys WHERE size <= {{ max_group }}
    UNION SELECT first_key FROM decided
    UNION SELECT second_key FROM decided
);
