-- The identifiers that share each key, unless they are too many to be one person.
SELECT link_group, node
FROM shared_keys JOIN nodes USING (own_key)
WHERE size <= {{ max_group }};
