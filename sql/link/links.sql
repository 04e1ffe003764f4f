-- Each identifier that joins the life of another.
CREATE TABLE links AS
SELECT member.own_key, head.own_key AS joined_key
FROM heads JOIN nodes member USING (node) JOIN nodes head ON head.node = heads.head
WHERE heads.node <> heads.head;

SELECT
    (SELECT count(*) FROM links) AS joined,
    (SELECT count(DISTINCT link_group) FROM shared_keys WHERE size > {{ max_group }}) AS oversized,
    (SELECT count(*) FROM link_keys) AS keys,
    (SELECT count(*) FROM decided) AS decided;
