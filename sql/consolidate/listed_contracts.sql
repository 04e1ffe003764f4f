-- The rows of a separate file of contracts. The first source that lists a contract stands.
{% set day = "DATE '" ~ valuation_date ~ "'" %}
UPDATE listed
SET rule = 'later_source', prevailing = first.row_id
FROM (
    SELECT life_key, policy_id,
        arg_min(source, (or_never(seen_to) < {{ day }}, source)) AS source,
        arg_min(row_id, (or_never(seen_to) < {{ day }}, row_id)) AS row_id
    FROM listed
    WHERE rule IS NULL
    GROUP BY life_key, policy_id
) first
WHERE listed.life_key = first.life_key AND listed.policy_id IS NOT DISTINCT FROM first.policy_id
    AND listed.source <> first.source AND listed.rule IS NULL;

UPDATE listed
SET rule = 'not_in_force'
WHERE rule IS NULL AND (entry_date > {{ day }} OR exit_date <= {{ day }});

-- The birth date guards against two files that number different people alike.
UPDATE listed
SET rule = 'life_dead'
FROM (
    SELECT DISTINCT life_key, birth_date
    FROM listed
    WHERE death_date <= {{ day }} AND coalesce(rule, 'not_in_force') = 'not_in_force'
{% if "policies" in inputs.sources %}
    UNION
    SELECT life_key, birth_date
    FROM history JOIN deaths USING (life_key)
    WHERE deaths.death_date <= {{ day }}
{% endif %}
) dead
WHERE listed.life_key = dead.life_key AND listed.birth_date = dead.birth_date AND listed.rule IS NULL;

CREATE VIEW in_force AS
SELECT *, min(row_id) OVER (PARTITION BY life_key) AS life, rule AS quarantined
FROM listed
WHERE in_study(rule);
