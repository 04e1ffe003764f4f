-- The policies in force at the end of the valuation date, each once. A quarantined row that may
-- be in force comes too, so that the valuation can count what it leaves out.
{% set day = "DATE '" ~ valuation_date ~ "'" %}
CREATE VIEW in_force AS
WITH involved_rows AS (
    SELECT
        row_id, life, birth_date, sex, entry_date,
        CASE WHEN rule IS NOT NULL THEN rule WHEN NOT sound THEN 'death_without_date' END AS quarantined
    FROM history LEFT JOIN fates USING (life_key)
    WHERE in_study(rule)
        AND coalesce(entry_date <= {{ day }}, true)
        AND or_never(exit_date) > {{ day }}
        AND or_never(died_on) > {{ day }}
        AND NOT (or_never(seen_to) < {{ day }} AND EXISTS (
            FROM history later
            WHERE later.life = history.life AND later.contract = history.contract
                AND history.policy_id IS NOT NULL AND in_study(later.rule)
                AND or_never(later.seen_to) > history.seen_to
        ))
        AND NOT (marked_dead AND died_on IS NULL)
        AND NOT (
            vanished AND snapshot_date < {{ day }}
            AND NOT {{ inputs.setting("policies", "vanished", "in_force") }}
        )
    QUALIFY row_number() OVER (
        PARTITION BY life, coalesce('P' || policy_id, 'R' || row_id)
            {% for name in segments %}{{ ", " ~ name if inputs.segments[loop.index0] != "sex" }}{% endfor %}

        ORDER BY rule IS NOT NULL, or_never(seen_to) < {{ day }}, entry_date DESC, amount DESC, row_id
    ) = 1
)
SELECT *, row_id AS life, NULL::VARCHAR AS quarantined
FROM policies ANTI JOIN involved USING (life_hash)
WHERE entry_date <= {{ day }} AND or_never(exit_date) > {{ day }}
UNION ALL BY NAME
SELECT policies.* EXCLUDE (row_id, birth_date, sex, entry_date), involved_rows.*
FROM policies JOIN involved_rows USING (row_id);
