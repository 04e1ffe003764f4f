-- Contracts whose latest snapshot, which stands for all their past, restates days of the window.
{% set restatable = inputs.restatable_factors %}
WITH states AS (
    SELECT
        earlier.life, earlier.contract,
        in_window(
            earlier.entry_date, least(latest.entry_date - 1, earlier.exit_date, earlier.snapshot_date)
        ) AS entry_moved,
        days_in_window(
            earlier.entry_date, least(latest.entry_date - 1, earlier.exit_date, earlier.snapshot_date)
        ) AS days_dropped,
        earlier.amount <> latest.amount AS amount_changed,
        false
{% for name in segments %}
            {{ "OR earlier.%s <> latest.%s" % (name, name) if inputs.segments[loop.index0] != "sex" }}
{% endfor %}
            AS segment_changed,
        false {% for name in restatable %} OR earlier.{{ name }} IS DISTINCT FROM latest.{{ name }}{% endfor %} AS factor_changed
    FROM history earlier JOIN history latest ON latest.row_id = earlier.prevailing
    WHERE earlier.rule = 'earlier_snapshot' AND in_window(earlier.entry_date, earlier.snapshot_date)
)
SELECT
{% if inputs.has("policies", "amount") %}
    count(DISTINCT (life, contract)) FILTER (amount_changed) AS amount_changes,
{% endif %}
{% if inputs.segments | reject("eq", "sex") | list %}
    count(DISTINCT (life, contract)) FILTER (segment_changed) AS segment_changes,
{% endif %}
{% if restatable %}
    count(DISTINCT (life, contract)) FILTER (factor_changed) AS factor_changes,
{% endif %}
    count(DISTINCT (life, contract)) FILTER (entry_moved) AS entry_moved,
    (
        SELECT coalesce(sum(days), 0)::BIGINT
        FROM (SELECT max(days_dropped) AS days FROM states GROUP BY life, contract)
    ) AS entry_moved_days
FROM states
WHERE entry_moved OR amount_changed OR segment_changed OR factor_changed;
