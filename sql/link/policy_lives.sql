-- A policy whose lives turn out to be one person is no longer in doubt, unless it has a row
-- without `life_id`: that one was linked under the policy's own key, which it must keep.
UPDATE policy_lives
SET ambiguous = people.kept > 1, shared = people.in_all > 1
FROM (
    SELECT
        policy_id,
        count(DISTINCT coalesce(joined_key, own_key)) FILTER (NOT filtered_out) AS kept,
        count(DISTINCT coalesce(joined_key, own_key)) AS in_all
    FROM (SELECT policy_id, filtered_out, 'L' || life_id AS own_key FROM identified_policies)
    SEMI JOIN (FROM policy_lives WHERE shared) USING (policy_id)
    LEFT JOIN links USING (own_key)
    GROUP BY policy_id
    HAVING count(own_key) = count(*)
) people
WHERE policy_lives.policy_id = people.policy_id;
