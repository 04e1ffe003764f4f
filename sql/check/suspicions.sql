-- How many rows of each source are suspicious, among those that the study does not filter out.
SELECT
    source,
    count(*) AS total,
{% if kind in ("policies", "lives") %}
    count_if(implausible_age) AS implausible_age,
{% endif %}
{% if kind == "policies" %}
    {% for name in excludable if name != "implausible_age" %}
    count_if({{ name }}) AS {{ name }},
    {% endfor %}
    count_if(blank_exit) AS blank_exit,
    {% if inputs.wanted.by_duration %}
    count_if(entry_before_issue AND rule IS NULL) AS entry_before_issue,
    {% endif %}
    count_if(maturity_date < entry_date) AS maturity_before_entry,
    count_if(
        maturity_date >= entry_date
        AND maturity_date < least(exit_date, death_date, snapshot_date, DATE '{{ observation.end }}')
    ) AS ended_at_maturity,
    max(year(greatest(exit_date, death_date))) AS latest_exit,
{% endif %}
{% if kind in ("policies", "contracts") %}
    count_if(policy_id IS NULL AND life_id IS NULL) AS unidentified,
    count_if(sex IS NULL) AS missing_sex,
    count_if(coalesce(amount, 0) = 0) AS missing_amount,
    count_if(amount < 0) AS negative_amount,
{% endif %}
{% if inputs.segments %}
    count_if(false {% for _ in inputs.segments %} OR segment_{{ loop.index0 }} IS NULL{% endfor %}) AS missing_segment,
{% endif %}
FROM {{ kind }}
WHERE coalesce(rule NOT IN ('filter', 'after_as_of', 'open_in_archive') AND unreadable IS DISTINCT FROM 'row', true)
GROUP BY source
ORDER BY source;
