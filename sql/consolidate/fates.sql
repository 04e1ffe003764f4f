-- What becomes of each distinct death that some row notifies, soundly or not.
CREATE TABLE fates AS
WITH doubtful AS (
    -- A row that is quarantined for its date of death says nothing of when the life died.
    SELECT life_key, min(death_date) AS death_date, min(entry_date) AS entry_date
    FROM (
        SELECT life_key, death_date, NULL::DATE AS entry_date FROM notices WHERE is_quarantine(rule)
        UNION ALL
        SELECT life_key, death_date, entry_date FROM history
        WHERE marked_dead AND (is_quarantine(rule) OR rule IN ('same_snapshot', 'later_source'))
    )
    GROUP BY life_key
),
notified AS (
    SELECT
        life_key,
        coalesce(deaths.death_date, doubtful.death_date) AS died_on,
        deaths.life_key IS NOT NULL AS sound,
        censored,
        doubtful.entry_date AS known_from
    FROM deaths FULL JOIN doubtful USING (life_key)
),
covers AS (
    SELECT
        life_key,
        max(or_never(standing.last_day)) AS last_day,
        bool_or(died_on BETWEEN greatest(entry_date, seen_from) AND or_never(standing.last_day)) AS covered,
        bool_or(died_on < seen_from OR (died_on > unseen_after AND standing.last_day = unseen_after)) AS unseen
    FROM standing JOIN notified USING (life_key)
    GROUP BY life_key
),
policy_rows AS (
    SELECT
        life_key,
        bool_and(is_exclusion(rule)) AS all_excluded,
        bool_or(is_exclusion(rule) AND entry_date <= died_on AND or_never(exit_date) >= died_on) AS excluded,
        bool_or(is_quarantine(rule) AND (rule <> 'death_before_entry' OR own_rule IS NOT NULL)) AS quarantined,
        -- The date that prevailed precedes a contract that itself shows a death in the window.
        bool_or(
            rule = 'death_before_entry' AND own_rule IS NULL
            AND death_date BETWEEN DATE '{{ observation.start }}' AND DATE '{{ observation.end }}'
        ) AND min(died_on) < DATE '{{ observation.start }}' AS contradicted
    FROM history JOIN notified USING (life_key)
    WHERE coalesce(rule NOT IN ('duplicate', 'after_as_of', 'earlier_snapshot'), true)
    GROUP BY life_key
)
SELECT life_key, died_on, sound, CASE
    WHEN contradicted THEN 'quarantined'
    WHEN died_on NOT BETWEEN DATE '{{ observation.start }}' AND DATE '{{ observation.end }}'
        OR (died_on IS NULL AND known_from > DATE '{{ observation.end }}') THEN 'outside_window'
    WHEN all_excluded THEN 'excluded'
    WHEN unseen AND NOT covered THEN 'outside_window'
    WHEN NOT sound THEN 'quarantined'
    WHEN covered THEN CASE WHEN censored THEN 'censored' ELSE 'counted' END
    WHEN all_excluded IS NULL THEN 'no_policy'
    WHEN excluded THEN 'excluded'
    WHEN quarantined THEN 'quarantined'
    WHEN died_on - last_day <= 90 THEN 'soon_after_exit'
    ELSE 'outside_cover'
END AS fate
FROM notified LEFT JOIN covers USING (life_key) LEFT JOIN policy_rows USING (life_key);

-- The claim that gave the date shares the death's fate, and supersedes the others.
UPDATE notices
SET
    prevailing = nullif(claim, row_id),
    rule = CASE
        WHEN claim IS DISTINCT FROM row_id THEN 'same_death'
        WHEN fate = 'counted' THEN NULL
        WHEN fate = 'censored' THEN 'denied_claim'
        WHEN fate = 'excluded' THEN 'policy_excluded'
        WHEN fate = 'quarantined' THEN 'policy_quarantined'
        ELSE fate
    END
FROM deaths JOIN fates USING (life_key)
WHERE notices.life_key = deaths.life_key AND coalesce(rule, 'death_without_date') = 'death_without_date';
