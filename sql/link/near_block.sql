-- Near matches in one part of the key, all the others being equal. Only rows that also agree on
-- a piece of that part are compared, in blocks of bounded size, so that time stays linear.
{% set digest %}hash({% for other in parts if other != part %}{{ other.alias }}, {% endfor %}{{ piece }}){% endset %}
CREATE OR REPLACE TABLE blocks AS
SELECT {{ digest }} AS block, count(*) > 50 AS crowded
FROM link_keys GROUP BY ALL HAVING count(*) > 1;

INSERT INTO near
WITH candidates AS MATERIALIZED (
    SELECT {{ digest }} AS block, row_id, own_key, {{ part.alias }} AS text
    FROM link_keys
    WHERE {{ digest }} IN (SELECT block FROM blocks WHERE NOT crowded)
)
SELECT a.row_id, b.row_id, a.own_key, b.own_key, {{ part.name | literal }}
FROM candidates a JOIN candidates b USING (block)
WHERE a.own_key < b.own_key AND a.text <> b.text AND (
{% if part.is_date %}
    damerau_levenshtein(a.text, b.text) = 1 OR a.text = b.text[1:4] || b.text[7:8] || b.text[5:6]
{% else %}
    least(length(a.text), length(b.text)) >= 3 AND (
        CASE WHEN abs(strlen(a.text) - strlen(b.text)) <= 1 THEN damerau_levenshtein(a.text, b.text) = 1 END
        -- A second first name, or a married name.
        OR prefix(a.text, b.text) OR prefix(b.text, a.text) OR suffix(a.text, b.text) OR suffix(b.text, a.text)
    )
{% endif %}
);

SELECT count(*) FROM blocks WHERE crowded;
