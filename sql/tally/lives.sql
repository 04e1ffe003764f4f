-- The number of lives, deaths and contracts, and the count of each check on them.
SELECT
    (SELECT count(*) FROM cover WHERE alone)
        + (SELECT count(DISTINCT life) FROM cover WHERE NOT alone) AS lives,
    (SELECT count(*) FROM cover WHERE alone AND in_window(entry_date, least(last_day, death_date)))
        + (SELECT count(DISTINCT life) FROM cover
            WHERE NOT alone AND in_window(entry_date, least(last_day, death_date))) AS exposed,
    (SELECT count(*) FROM chosen_birth_date WHERE differs) AS birth_date_differs,
    (SELECT count(*) FROM chosen_sex WHERE differs) AS sex_differs,
{% if issue_ages.imputed %}
    (SELECT count(*) FROM imputed_births WHERE far_apart) AS issue_ages_differ,
{% endif %}
    (SELECT count(*) FROM deaths) AS deaths,
    (SELECT count(*) FROM deaths WHERE dates_differ) AS death_date_differs,
    (
        SELECT count(DISTINCT life) FROM history LEFT JOIN fates USING (life_key)
        WHERE marked_dead AND in_window(death_date, death_date)
            AND coalesce(rule, 'earlier_snapshot') = 'earlier_snapshot'
            -- Many policies close when the death is notified, up to a year or two after it.
            AND (fate IS NULL OR (fate = 'outside_window' AND died_on NOT BETWEEN death_date - 730 AND death_date))
    ) AS overruled_deaths,
    (
        SELECT count(DISTINCT life_key)
        FROM (SELECT life_key, claim_id, source FROM notices WHERE rule = 'cancelled_claim')
        SEMI JOIN (FROM notices WHERE rule IS NULL) USING (life_key, claim_id, source)
    ) AS cancelled_and_open,
    -- Unless the life's own rows show a death on that day.
    (
        SELECT count(*) FROM notices
        ANTI JOIN (FROM history WHERE rule IS NULL) USING (life_key, death_date)
        WHERE presumed AND rule IS NULL
    ) AS presumed_lives,
{% if deaths.joint is none %}
    (
        SELECT count(*) FROM (
            SELECT policy_id FROM standing JOIN fates USING (life_key)
            WHERE joint AND fate = 'counted'
            GROUP BY policy_id, died_on
            HAVING count(DISTINCT life_key) = 2
        )
    ) AS joint_deaths,
{% endif %}
    (SELECT count(*) FROM death_shares JOIN fates USING (life_key) WHERE NOT minor AND fate = 'counted') AS shared_deaths,
    (SELECT count(*) FROM cover WHERE alone)
        + (SELECT count(DISTINCT (life, contract)) FROM cover WHERE NOT alone) AS contracts,
{% if inputs.has("policies", "amount") %}
    -- Overlaps change no day of exposure, only which amount stands.
    (
        SELECT count(DISTINCT (life, contract)) FROM (
            FROM cover WHERE NOT alone
            QUALIFY entry_date < max(last_day) OVER (
                PARTITION BY life, contract, cover_code ORDER BY entry_date, last_day
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            )
        )
    ) + (
        SELECT count(DISTINCT merged.prevailing)
        FROM history merged JOIN history kept ON kept.row_id = merged.prevailing
        WHERE merged.rule = 'same_snapshot' AND merged.amount <> 0 AND merged.pensioner = kept.pensioner
    ) AS overlapping_rows,
{% endif %}
    -- The mark of states of one contract that are taken for spells.
    (
        SELECT count(DISTINCT (life, contract)) FROM (
            SELECT life, contract
            FROM standing LEFT JOIN deaths USING (life_key)
            GROUP BY life, contract, entry_date, seen_to
            HAVING bool_or(exit_date IS NULL)
                AND bool_or(exit_date IS NOT NULL AND in_window(exit_date + 1, deaths.death_date))
                AND (count(policy_id) > 0 OR min(file) < max(file))
        )
    ) AS open_and_ended,
{% if inputs.sources["policies"] | length > 1 %}
    -- What only the later source knew, and would have changed the days exposed.
    (
        SELECT count(DISTINCT (other.life, other.contract))
        FROM history other
        JOIN standing ON standing.row_id = other.prevailing
        LEFT JOIN deaths ON deaths.life_key = other.life_key
        WHERE other.rule = 'later_source' AND NOT other.vanished AND (
            in_window(other.entry_date, standing.entry_date - 1) OR (
                standing.exit_date IS NULL AND other.exit_date IS NOT NULL
                AND in_window(other.exit_date + 1, least(standing.last_day, deaths.death_date))
            ) OR (other.death_date > standing.last_day AND in_window(other.death_date, other.death_date))
        )
    ) AS overruled_dates,
    (
        SELECT coalesce(sum(
            days_in_window(other.entry_date, standing.entry_date - 1)
            + if(standing.exit_date IS NULL, days_in_window(
                or_never(other.exit_date) + 1, least(or_never(standing.last_day), deaths.death_date)
            ), 0)
        ), 0)::BIGINT
        FROM history other
        JOIN standing ON standing.row_id = other.prevailing
        LEFT JOIN deaths ON deaths.life_key = other.life_key
        WHERE other.rule = 'later_source' AND NOT other.vanished
    ) AS overruled_dates_days,
    -- One identifier for two people, who have neither a birth nor an entry in common.
    (
        SELECT count(DISTINCT life)
        FROM (SELECT DISTINCT life, source, own_birth_date, entry_date FROM history WHERE own_rule IS NULL) a
        JOIN (SELECT DISTINCT life, source, own_birth_date, entry_date FROM history WHERE own_rule IS NULL) b
            USING (life)
        WHERE a.source < b.source AND a.entry_date <> b.entry_date
            AND abs(a.own_birth_date - b.own_birth_date) > 366
            AND life IN (SELECT life FROM chosen_birth_date WHERE differs)
    ) AS identifiers_clash,
{% if inputs.has("policies", "amount") %}
    (
        SELECT count(*) FROM (
            SELECT life FROM cover
            WHERE NOT alone AND amount <> 0 AND in_window(entry_date, least(last_day, death_date))
            GROUP BY life, entry_date, amount
            HAVING min(source) < max(source) AND min(contract) < max(contract)
        )
    ) AS renumbered_policies,
{% endif %}
{% endif %}
{% if snapshots %}
    (
        SELECT count(*) FROM newcomers
        WHERE first_snapshot > DATE '{{ observation.start }}' AND first_day <= missed_snapshot
    ) AS newcomers,
    (SELECT coalesce(sum(days_in_window(first_day, missed_snapshot)), 0)::BIGINT FROM newcomers) AS newcomers_days,
    (SELECT count(*) FROM history WHERE entry_kept) AS entry_kept,
{% endif %}
{% if snapshots and not first_report_date %}
    (
        SELECT count(*) FROM deaths JOIN fates USING (life_key)
        ANTI JOIN (FROM death_shares WHERE minor) USING (life_key)
        WHERE fate = 'counted' AND report_date IS NOT NULL
            AND life_key NOT IN (SELECT life_key FROM notices WHERE report_date IS NOT NULL)
    ) AS dated_by_snapshot,
{% endif %}
;
