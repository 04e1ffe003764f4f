-- A claim that an earlier source has too takes its status from there.
UPDATE notices
SET rule = 'later_source', prevailing = first.row_id
FROM (
    SELECT life_key, claim_id, min(source) AS source, min(row_id) AS row_id
    FROM notices
    WHERE claim_id IS NOT NULL AND coalesce(rule, 'cancelled_claim') = 'cancelled_claim'
    GROUP BY life_key, claim_id
    HAVING arg_min_null(status, row_id) IS NOT NULL
) first
WHERE notices.life_key = first.life_key
    AND notices.claim_id = first.claim_id
    AND notices.source > first.source
    AND notices.rule IS NULL
    AND notices.status IS DISTINCT FROM (SELECT status FROM claims WHERE claims.row_id = first.row_id);

-- A death first reported after the extracts' date was not known then, though a policy file
-- extracted since shows it. A snapshot carries its own date.
UPDATE history
SET death_date = NULL, marked_dead = false
WHERE marked_dead AND snapshot_date IS NULL AND life_key IN (
    SELECT life_key FROM notices
    GROUP BY life_key
    HAVING bool_or(rule = 'after_as_of') AND NOT bool_or(in_study(rule))
);

-- A life dies once. A claim's date prevails over a policy's, then the first source, then the
-- earliest; but a date after the study's `as_of` gives way to any other. The death was reported
-- when any row first showed it, unless it precedes the claims: its early delays were not seen.
CREATE TABLE deaths AS
WITH evidence AS (
    SELECT
        life_key, true AS by_claim, true AS stands, source, row_id, death_date, report_date,
        status IS NOT DISTINCT FROM 'denied' AS denied
    FROM notices
    WHERE rule IS NULL
    UNION ALL
    SELECT
        life_key, false, rule IS NULL, source, row_id, death_date, report_date, NULL
    FROM history
    WHERE marked_dead AND coalesce(rule, 'earlier_snapshot') = 'earlier_snapshot'
),
chosen AS (
    SELECT
        life_key,
        arg_min(
            {'death_date': death_date, 'by_claim': by_claim, 'row_id': row_id},
            ({% if observation.as_of %}death_date > DATE '{{ observation.as_of }}', {% endif %}NOT by_claim, source, death_date, row_id)
        ) AS notice,
        min(death_date) <> max(death_date) AS dates_differ,
        {{ "coalesce(bool_and(denied), false)" if deaths.denied == "censor" else "false" }} AS censored
    FROM evidence
    WHERE stands AND death_date IS NOT NULL
    GROUP BY life_key
)
SELECT
    life_key,
    notice.death_date AS death_date,
    CASE WHEN notice.by_claim THEN notice.row_id END AS claim,
    CASE WHEN NOT notice.by_claim THEN notice.row_id END AS policy_row,
    dates_differ,
    censored,
    min(report_date) FILTER (dates_it) AS report_date,
    arg_min_null(CASE WHEN by_claim THEN source END, (NOT dates_it, or_never(report_date), NOT by_claim, source)) AS reported_by
FROM (
    SELECT *, coalesce(report_date BETWEEN notice.death_date AND DATE '{{ as_of }}', false)
        AND notice.death_date >= {{ reports_from | date }} AS dates_it
    FROM chosen JOIN evidence USING (life_key)
)
GROUP BY ALL;
