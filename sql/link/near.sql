CREATE TABLE near (
    first_row BIGINT, second_row BIGINT, first_key VARCHAR, second_key VARCHAR, differs_in VARCHAR
);

{% if swapped %}
-- First and last names in each other's place.
INSERT INTO near
WITH heads AS (
    SELECT hash({{ parts | join(", ", "alias") }}) AS digest, hash({{ swapped | join(", ", "alias") }}) AS mirrored,
        min(row_id) AS row_id
    FROM link_keys
    WHERE hash({{ swapped | join(", ", "alias") }}) IN (SELECT hash({{ parts | join(", ", "alias") }}) FROM link_keys)
    GROUP BY ALL
),
keyed AS (SELECT digest, mirrored, row_id, own_key FROM heads JOIN link_keys USING (row_id))
SELECT a.row_id, b.row_id, a.own_key, b.own_key, 'names_swapped'
FROM keyed a JOIN keyed b ON a.digest = b.mirrored
WHERE a.own_key < b.own_key AND a.digest <> b.digest;
{% endif %}
