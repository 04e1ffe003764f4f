UPDATE history
SET rule = 'death_without_date'
WHERE rule IS NULL AND marked_dead AND life_key NOT IN (SELECT life_key FROM deaths);

UPDATE history
SET rule = 'death_before_entry'
FROM deaths
WHERE history.life_key = deaths.life_key AND history.rule IS NULL
    AND deaths.death_date < history.entry_date;

-- An exit on the day of death is that death, even where no exit reason says so.
UPDATE history
SET exit_date = NULL
FROM deaths
WHERE history.life_key = deaths.life_key AND history.rule IS NULL
    AND history.exit_date = deaths.death_date;

{% if deaths.joint == "first_death" %}
-- A joint policy says nothing of its other life after the first death.
UPDATE history
SET censored_on = first.death_date
FROM (
    SELECT policy_id, min(deaths.death_date) AS death_date
    FROM history JOIN deaths USING (life_key)
    WHERE joint AND rule IS NULL AND deaths.death_date <= or_never(exit_date)
    GROUP BY policy_id
) first
WHERE history.policy_id = first.policy_id AND history.entry_date <= first.death_date;
{% endif %}

-- A vanished contract left at some time before the next snapshot, and is censored midway, unless
-- declared in force. `unseen_after` is the last day on which its source could show its death.
CREATE VIEW standing AS
SELECT *, least(seen_to, censored_on) AS unseen_after, coalesce(extended_to, least(
    cover_end(entry_date, exit_date, maturity_date),
    CASE WHEN vanished AND NOT {{ inputs.setting("policies", "vanished", "in_force") }}
        THEN left_on(snapshot_date, next_snapshot) END,
    unseen_after
)) AS last_day
FROM history
WHERE rule IS NULL;

{% if deaths.grace_days %}
-- The contracts that ended last are extended to a death that follows within the days of grace.
UPDATE history
SET extended_to = graced.death_date
FROM (
    SELECT row_id, deaths.death_date
    FROM standing JOIN deaths USING (life_key)
    QUALIFY last_day = max(or_never(last_day)) OVER (PARTITION BY life)
        AND deaths.death_date - last_day BETWEEN 1 AND {{ deaths.grace_days }}
        AND deaths.death_date <= or_never(unseen_after)
) graced
WHERE history.row_id = graced.row_id;
{% endif %}
