SELECT count(*) - count(DISTINCT (life_key, policy_id)) AS repeats, count(*) AS contracts
FROM listed
WHERE rule IS NULL AND policy_id IS NOT NULL;
