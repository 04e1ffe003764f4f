-- The covers in force at the end of the valuation date, each once. A quarantined row that may be in
-- force comes too, so that the valuation can count what it leaves out. So does a row ended by death
-- that may still matter: to the other life of its policy, for a guarantee, or if the death is shared.
{% set day = "DATE '" ~ valuation_date ~ "'" %}
{% set last_day = "greatest(or_never(exit_date), extended_to)" %}
CREATE VIEW in_force AS
WITH spans AS (
    -- What all the rows of a cover say of it, in any spell, snapshot or source.
    SELECT
        life, contract, pensioner,
        min(stated_issue(issue_date)) AS issue_date,
        min(entry_date) FILTER (NOT is_placeholder_date(entry_date)) AS first_entry,
        max(or_never(seen_to)) FILTER (in_study(rule)) AS last_seen,
        arg_max_null(planned_end_of(exit_date, exit_as_planned, seen_to), (or_never(seen_to), or_never(exit_date)))
            FILTER (rule IS NULL) AS planned_end
    FROM history
    WHERE policy_id IS NOT NULL AND NOT is_quarantine(own_rule) AND rule IS DISTINCT FROM 'after_as_of'
    GROUP BY ALL
),
involved_rows AS (
    SELECT
        row_id, life, birth_date, sex, entry_date, {{ "birth_imputed," if inputs.with_issue }}
        CASE WHEN rule IS NOT NULL THEN rule WHEN NOT sound THEN 'death_without_date' END AS quarantined,
        coalesce(stated_issue(history.issue_date), spans.issue_date, first_entry, entry_date) AS issued_on,
        CASE
            WHEN retirement OR extended_to > exit_date THEN NULL
            -- The day on which a death was processed.
            WHEN exit_date - died_on BETWEEN 0 AND 366 AND exit_date <= or_never(seen_to) THEN NULL
            WHEN policy_id IS NULL THEN planned_end_of(exit_date, exit_as_planned, seen_to)
            WHEN exit_date IS NOT NULL THEN spans.planned_end
        END AS planned_end,
        CASE
            WHEN died_on <= {{ day }} THEN died_on
            WHEN marked_dead AND died_on IS NULL THEN {{ day }}
        END AS dead_since
    FROM history LEFT JOIN fates USING (life_key) LEFT JOIN spans USING (life, contract, pensioner)
    WHERE in_study(rule)
        AND coalesce(entry_date <= {{ day }}, true)
        AND CASE
            WHEN dead_since IS NULL THEN {{ last_day }} > {{ day }}
            ELSE (joint OR life_key IN (SELECT life_key FROM death_shares) OR ({{ guarantees }} AND rule IS NULL))
                AND dead_since BETWEEN entry_date AND {{ last_day }}
        END
        -- A later source knows better what became of it.
        AND NOT coalesce(seen_to < {{ day }} AND seen_to < last_seen, false)
        AND NOT (
            vanished AND snapshot_date < {{ day }}
            AND NOT {{ inputs.setting("policies", "vanished", "in_force") }}
        )
    QUALIFY row_number() OVER (
        PARTITION BY life, coalesce('P' || policy_id, 'R' || row_id), cover_code
            {% for name in segments %}{{ ", " ~ name if inputs.segments[loop.index0] != "sex" }}{% endfor %}

        ORDER BY rule IS NOT NULL, or_never(seen_to) < {{ day }}, entry_date DESC, amount DESC, row_id
    ) = 1
)
SELECT
    *, row_id AS life, NULL::VARCHAR AS quarantined, NULL::DATE AS dead_since,
    coalesce(stated_issue(issue_date), entry_date) AS issued_on,
    planned_end_of(exit_date, exit_as_planned, seen_to) AS planned_end
FROM policies ANTI JOIN involved USING (life_hash)
WHERE entry_date <= {{ day }} AND or_never(exit_date) > {{ day }}
UNION ALL BY NAME
SELECT policies.* EXCLUDE (row_id, birth_date, sex, entry_date {{ ", birth_imputed" if inputs.with_issue }}), involved_rows.*
FROM policies JOIN involved_rows USING (row_id);
