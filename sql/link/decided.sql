-- The lives that the decisions name, by a life's identifier or else a policy's.
CREATE TABLE decided AS
WITH named AS (SELECT first_id AS id FROM decisions UNION SELECT second_id FROM decisions),
found AS (
    SELECT id, arg_min(own_key, (place, own_key)) AS own_key
    FROM (
        SELECT id, own_key, 1 AS place FROM keyed_policies JOIN named ON life_id = id
        UNION ALL
        SELECT id, own_key, 2 FROM keyed_policies JOIN named ON policy_id = id
    )
    GROUP BY id
)
SELECT line, same, a.own_key AS first_key, b.own_key AS second_key
FROM decisions JOIN found a ON a.id = first_id JOIN found b ON b.id = second_id;

-- Numbered in the order of their keys, so that the order of the rows changes nothing.
CREATE TABLE nodes AS
SELECT own_key, (row_number() OVER (ORDER BY own_key) - 1)::INTEGER AS node
FROM (
    SELECT own_key FROM shared_keys WHERE size <= {{ max_group }}
    UNION SELECT first_key FROM decided
    UNION SELECT second_key FROM decided
);
