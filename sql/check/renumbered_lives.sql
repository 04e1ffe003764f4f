-- Policies that each source gives to one life, but not the same. No partition would see both.
SELECT count(*) FILTER (renumbered), count(*)
FROM (
    SELECT min(first_life) < max(first_life) AND bool_and(first_life = last_life) AS renumbered
    FROM (
        SELECT policy_id, birth_date, entry_date, min(life_hash) AS first_life, max(life_hash) AS last_life
        FROM policies
        WHERE policy_id IS NOT NULL AND birth_date IS NOT NULL AND rule IS NULL
        GROUP BY policy_id, birth_date, entry_date, source
    )
    GROUP BY policy_id, birth_date, entry_date
);
