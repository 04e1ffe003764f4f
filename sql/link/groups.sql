SELECT link_group, node
FROM shared_keys JOIN nodes USING (own_key)
WHERE size <= {{ max_group }};
