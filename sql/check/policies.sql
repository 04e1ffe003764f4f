-- Each policy row, with the first rule that it breaks by itself and what is suspicious in it.
{% from "check/births.sql" import birth_and_issue %}
{% set archive = inputs.setting("policies", "archive", true) %}
CREATE VIEW flagged_policies AS
WITH dated AS (
    SELECT
        *,
        exit_reason IS NOT DISTINCT FROM 'death' OR death_date IS NOT NULL AS marked_dead,
        coalesce(exit_reason = 'death', false) OR coalesce(exit_date = death_date, false) AS ended_by_death,
        coalesce(
            CASE WHEN NOT is_placeholder_date(death_date) THEN death_date END,
            CASE WHEN exit_reason = 'death' THEN exit_date END
        ) AS died_on,
        least(exit_date, death_date, maturity_date, DATE '{{ observation.end }}') AS last_day
    FROM {{ "aged" if inputs.with_issue else "keyed" }}_policies {{ "LEFT JOIN calendar USING (source, snapshot_date)" if snapshots }}
),
suspected AS (
    SELECT
        *,
        is_placeholder_date(birth_date) AS placeholder_birth_date,
        coalesce(dayofyear(birth_date) = 1, false) AS born_on_1_january,
        is_placeholder_date(entry_date) AS placeholder_entry_date,
        coalesce(greatest(exit_date, death_date) - DATE '{{ observation.end }}' > 36525, false) AS distant_exit,
        coalesce(
            last_day - birth_date > 111 * 365.25
            AND last_day >= greatest(entry_date, DATE '{{ observation.start }}'), false
        ) AS implausible_age
    FROM dated
)
SELECT
    row_id, source, file, row_number, fingerprint, own_key, policy_id, life_id,
    entry_date, sex, snapshot_date, marked_dead,
    {{ birth_and_issue(inputs) }},
{% if inputs.wanted.decrements %}
    coalesce(exit_cause, {{ causes.UNSTATED | literal }}) AS exit_cause,
{% endif %}
    -- The days on which a death of this row would have reached the study. Those before the issue
    -- are in no policy year.
    greatest(
        observed_from, [{{ first_days | map("date") | join(", ") }}][source + 1]
        {{ ", CASE WHEN issue_date > entry_date THEN issue_date END" if inputs.wanted.by_duration }}
    ) AS seen_from,
{% if inputs.wanted.by_duration %}
    coalesce(issue_date > entry_date, false) AS entry_before_issue,
{% endif %}
    {{ inputs.limit("policies", "extracted_on") }} AS seen_to,
    {{ "next_snapshot" if snapshots else "NULL::DATE" }} AS next_snapshot,
{% if snapshots %}
    previous_snapshot,
{% endif %}
    -- A first snapshot also shows deaths reported long before it. Only the one that the triangle
    -- knows for the first can date them; a later archive's first, or one beside claims, cannot.
    CASE WHEN marked_dead AND (
        {{ "snapshot_date = DATE '" ~ first_report_date ~ "' OR" if first_report_date }}
        snapshot_date > CASE WHEN {{ archive }}
            THEN (SELECT min(snapshot_date) FROM ingested.parsed_policies WHERE {{ archive }})
            ELSE {{ "DATE '" ~ snapshots[0] ~ "'" if snapshots else "NULL" }}
        END
    ) THEN snapshot_date END AS report_date,
    -- A contract ended by death ends on the life's date of death, which another row may give.
    CASE WHEN NOT ended_by_death THEN exit_date END AS exit_date,
    died_on AS death_date,
    exit_date IS NULL AS blank_exit,
    exit_as_planned,
    {{ inputs.matching("policies", "pensioners") }} AS pensioner,
    {{ inputs.matching("policies", "retirements") }} AS retirement,
{% for name in excludable + inputs.terms("policies") + inputs.carried("policies") + inputs.carried_factors("policies") %}
    {{ name }},
{% endfor %}
    unreadable,
    CASE
        WHEN snapshot_date > least({{ given_as_of | date }}, seen_to) THEN 'after_as_of'
        WHEN unreadable = 'row' THEN 'unreadable'
        WHEN filtered_out THEN 'filter'
        WHEN unreadable IS NOT NULL THEN 'unreadable'
        WHEN {{ archive }}
            AND exit_date IS NULL AND NOT marked_dead THEN 'open_in_archive'
        WHEN {{ excluded | join(" OR ") or "false" }} THEN 'suspicious'
{% if snapshots %}
        WHEN NOT {{ archive }}
            AND snapshot_date > DATE '{{ snapshots[-1] }}' THEN 'stray_snapshot_date'
        WHEN NOT {{ archive }} AND snapshot_date IS NULL
            AND source IN (SELECT source FROM calendar) THEN 'missing_snapshot_date'
        WHEN snapshot_date IS NOT NULL AND own_key[1] = 'R' THEN 'missing_identifier'
{% endif %}
        WHEN entry_date IS NULL THEN 'missing_entry_date'
        WHEN exit_date < entry_date THEN 'exit_before_entry'
        WHEN entry_date < birth_date THEN 'entry_before_birth'
        WHEN died_on < entry_date THEN 'death_before_entry'
{% if inputs.wanted.by_duration %}
        WHEN issue_date > least(exit_date, died_on) THEN 'issue_after_exit'
        WHEN stated_issue(issue_date) < birth_date THEN 'entry_before_birth'
        WHEN impossible_issue_age THEN 'impossible_age'
        WHEN abs(issue_age - age_by('{{ issue_ages.basis }}', birth_date, aged_on)) > 1 THEN 'issue_age_at_odds'
{% endif %}
    END AS rule
FROM suspected;
