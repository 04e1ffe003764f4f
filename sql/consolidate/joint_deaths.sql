-- The exit by death of a first-death policy is one death. It is that of the life whom a claim or
-- another policy names, or else it is shared in proportion to a rough hazard: 10% more for each
-- year of age, and a woman's that of a man four years younger.
{% set same_death = 31 %}
CREATE TABLE joint_exits AS
WITH named AS (
    SELECT life_key, min(death_date) AS named_on
    FROM (
        SELECT life_key, death_date FROM notices WHERE rule IS NULL AND NOT of_couple
        UNION ALL
        SELECT life_key, death_date FROM history WHERE rule IS NULL AND marked_dead AND NOT joint
    )
    GROUP BY life_key
),
claimed AS (
    SELECT
        policy_id,
        min(death_date) FILTER (of_couple AND rule IS NULL) AS claimed_on,
        max(death_date) FILTER (of_couple AND rule IS NULL) AS last_claimed_on,
        min(report_date) FILTER (of_couple AND rule IS NULL) AS reported_on,
        bool_or(rule = 'after_as_of') AND NOT bool_or(in_study(rule)) AS not_yet_known
    FROM notices
    WHERE joint
    GROUP BY policy_id
),
holders AS (
    SELECT
        policy_id, life_key, min(named_on) AS named_on, min(death_date) AS marked_on,
        min(birth_date) + if(min(sex) = 'F', 1461, 0) AS born_as_a_man,
        min(entry_date) AS first_day, max(or_never(exit_date)) AS last_day, max(snapshot_date) AS last_snapshot
    FROM history LEFT JOIN named USING (life_key)
    WHERE joint AND rule IS NULL
    GROUP BY policy_id, life_key
),
exits AS (
    SELECT
        policy_id,
        coalesce(min(claimed_on), min(marked_on) FILTER (marked_on <= last_day), min(marked_on)) AS day
    FROM holders LEFT JOIN claimed USING (policy_id)
    GROUP BY policy_id
),
-- The couple is the two lives covered on that day, or else the last that were.
lives AS (
    SELECT *, day BETWEEN first_day AND last_day AS covered
    FROM holders JOIN exits USING (policy_id)
    WHERE day IS NOT NULL
    QUALIFY row_number() OVER (
        PARTITION BY policy_id
        ORDER BY covered DESC, first_day > day, last_snapshot DESC NULLS FIRST, last_day DESC, life_key
    ) <= 2
)
SELECT
    policy_id, own.life_key, reported_on, day,
    own.marked_on IS NOT DISTINCT FROM other.marked_on
        AND (own.covered = other.covered OR own.marked_on IS NOT NULL) AS rows_alike,
    -- Rows that stay open may go on to a second death.
    CASE WHEN coalesce(own.marked_on, other.marked_on) IS NULL AND last_claimed_on > day + {{ same_death }}
        THEN last_claimed_on END AS second_death,
    CASE
        WHEN NOT rows_alike AND own.covered <> other.covered THEN own.covered::DOUBLE
        WHEN NOT rows_alike THEN (or_never(own.marked_on) < or_never(other.marked_on))::DOUBLE
        WHEN not_yet_known THEN 0
        WHEN least(own.named_on, other.named_on) <= day + {{ same_death }}
            THEN (or_never(own.named_on) <= day + {{ same_death }})::DOUBLE
        -- A life that is known to have died later was the survivor.
        WHEN (own.named_on IS NULL) <> (other.named_on IS NULL) THEN (own.named_on IS NULL)::DOUBLE
        ELSE round_even(1024 / (1 + pow(1.1, (own.born_as_a_man - other.born_as_a_man) / 365.25)), 0) / 1024
    END AS share,
    share < 0.5 OR (share = 0.5 AND own.life_key > other.life_key) AS minor,
    not_yet_known IS TRUE AS unknown
FROM lives own JOIN lives other USING (policy_id, day) LEFT JOIN claimed USING (policy_id)
WHERE own.life_key <> other.life_key AND (rows_alike OR claimed_on IS NOT NULL);

UPDATE history
SET marked_dead = false, death_date = NULL, report_date = NULL,
    exit_date = least(exit_date, CASE WHEN marked_dead AND NOT unknown THEN day END)
FROM joint_exits e
WHERE history.policy_id = e.policy_id AND history.life_key = e.life_key AND share = 0 AND rows_alike;

-- Both lives of a shared death bear it, with the dates of its claim.
UPDATE history
SET marked_dead = true, death_date = day, report_date = least(report_date, reported_on)
FROM joint_exits e
WHERE history.policy_id = e.policy_id AND history.life_key = e.life_key AND history.rule IS NULL
    AND share > 0 AND share < 1;

UPDATE notices
SET life_key = e.life_key
FROM (SELECT policy_id, arg_max(life_key, (share, NOT minor, life_key)) AS life_key FROM joint_exits GROUP BY ALL) e
WHERE notices.policy_id = e.policy_id AND of_couple;

UPDATE notices
SET life_key = e.life_key
FROM joint_exits e
WHERE notices.policy_id = e.policy_id AND of_couple AND death_date = second_death AND share = 0 AND rows_alike;

INSERT INTO death_shares
SELECT life_key, max(share), bool_and(minor), min(second_death) FROM joint_exits GROUP BY life_key
HAVING max(share) > 0 AND max(share) < 1;
