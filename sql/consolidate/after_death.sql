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

-- A vanished contract is censored at the last snapshot that shows it, unless declared in force.
CREATE VIEW standing AS
SELECT *, coalesce(extended_to, least(
    cover_end(entry_date, exit_date, maturity_date),
    CASE WHEN vanished AND NOT {{ inputs.setting("policies", "vanished", "in_force") }} THEN snapshot_date END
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
) graced
WHERE history.row_id = graced.row_id;
{% endif %}
