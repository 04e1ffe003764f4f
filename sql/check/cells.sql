-- Each cell of counts or of a life table, with the first rule that it breaks by itself.
{% set by_policy_year = kind == "counts" and inputs.policy_year %}
{% set exits = inputs.exit_counts if by_policy_year else [] %}
CREATE VIEW flagged_{{ kind }} AS
SELECT
    row_id, source, file, row_number, fingerprint,
{% for name in inputs.fields(kind) + inputs.carried(kind) + inputs.carried_factors(kind) + exits %}
    {{ name }},
{% endfor %}
{% if by_policy_year %}
    whole_issue_age AS issue_age, duration, issue_age_width > 1 AS issue_age_banded,
{% endif %}
    unreadable,
    CASE
        WHEN unreadable = 'row' THEN 'unreadable'
        WHEN {{ inputs.filtered_out(kind) }} THEN 'filter'
        WHEN unreadable IS NOT NULL THEN 'unreadable'
{% if by_policy_year %}
        WHEN {{ (inputs.policy_year + exits) | join(" IS NULL OR ") }} IS NULL THEN 'missing_value'
        WHEN duration_width > 1 THEN 'band_of_durations'
        WHEN issue_age < 0 THEN 'impossible_age'
        -- Its attained ages may be a year from those that the issue ages give, and no more.
        WHEN age > issue_age + coalesce(issue_age_width, 1) + duration - 1
            OR age + coalesce(width, 1) < issue_age + duration - 1 THEN 'issue_age_at_odds'
{% endif %}
        WHEN age IS NULL OR (year IS NULL AND {{ inputs.file_numbers(kind, "year") }}) THEN 'missing_value'
        WHEN age NOT BETWEEN 0 AND 130 THEN 'impossible_age'
{% if observation %}
        WHEN year NOT BETWEEN {{ observation.start.year }} AND {{ observation.end.year }} THEN 'outside_window'
{% endif %}
{% if kind == "counts" %}
        WHEN least({{ (["deaths", "rate", "exposure"] + exits) | join(", ") }}) < 0 THEN NULL
        WHEN coalesce(deaths, rate) IS NULL AND exposure > 0 THEN 'blank_deaths'
        -- National tables round the exposure of their few centenarians down to nothing.
        WHEN coalesce(exposure, 0) = 0
            AND (age >= 100 OR {{ (["coalesce(deaths, 0)"] + exits) | join(" + ") }} = 0) THEN 'empty_cell'
{% else %}
        WHEN coalesce(lx, qx) IS NULL THEN 'empty_cell'
{% endif %}
    END AS rule
{% if by_policy_year %}
FROM (
    -- A band of issue ages stands for its middle age, and an open one for its first.
    SELECT * REPLACE (
        {{ "0::DOUBLE AS deaths," if not inputs.has(kind, "deaths") and not inputs.has(kind, "rate") }}
        CASE WHEN age IS NULL THEN 1 ELSE width END AS width,
        coalesce(age, whole_issue_age + duration - 1) AS age
    )
    FROM (
        SELECT *, issue_age + if(isfinite(issue_age_width), floor(issue_age_width / 2), 0) AS whole_issue_age
        FROM ingested.parsed_counts
    )
);
{% else %}
FROM ingested.parsed_{{ kind }};
{% endif %}
