-- Each value of one column, and the lives that share it among the rows that are sound so far.
-- Two kinds of input may know one person by two keys, so their lives are not added.
CREATE TABLE {{ table }} AS
SELECT value, max(lives) AS lives, bool_or(aggregate) OR max(lives) >= {{ fewest }} AS shown
FROM (
{% for kind, alias in aliases.items() %}
    {% set joined = linked and kind in keyed %}
    {% set life = "coalesce(joined_key, own_key)" if joined else "own_key" if kind in keyed else "row_id" %}
    SELECT
        {{ alias }} AS value,
        count(DISTINCT hash({{ life }})) FILTER (rule IS NULL) AS lives,
        {{ kind in aggregates }} AS aggregate
    FROM flagged_{{ kind }} {{ "LEFT JOIN links USING (own_key)" if joined }}
    WHERE {{ alias }} IS NOT NULL
    GROUP BY {{ alias }}
    {{ "UNION ALL" if not loop.last }}
{% endfor %}
)
GROUP BY value;

SELECT
    count(*) FILTER (NOT shown) AS hidden,
    count(*) FILTER (NOT shown AND lives > 0) AS rare_values,
    coalesce(sum(lives) FILTER (NOT shown), 0) AS rare_lives,
    coalesce(sum(lives), 0) AS lives,
    count(*) FILTER (
        NOT shown AND lives > 0 AND list_contains([{{ named | map("literal") | join(", ") }}]::VARCHAR[], value)
    ) AS named
FROM {{ table }};
