-- The contracts that each source of policies brings and takes away on each day of the window.
-- `risk` weighs them by a rough mortality at its middle, so that few deaths are expected of the young.
{% set start, end = observation.start | date, observation.end | date %}
WITH spans AS (
    SELECT
        source,
        greatest(entry_date, {{ start }}) AS first_day,
        least(last_day, death_date, {{ end }}) AS final_day,
        round(pow(1.09, least(greatest(
            ({{ start }} + {{ observation.days // 2 }} - birth_date) / 365.25, 30), 95
        )))::BIGINT AS risk,
        first_entry = first_day AS enters,
        -- A maturity is known in advance, and so says nothing of when the source was extracted.
        death_date IS NULL AND final_day < least(or_never(seen_to), {{ end }} + 1)
            AND last_day = final_day AND NOT matures AS leaves,
        death_date IS NULL AND (last_day > {{ as_of | date }} OR last_day = or_never(seen_to)) AS stays
    FROM cover
    WHERE in_window(entry_date, least(last_day, death_date))
)
SELECT
    source,
    coalesce(first_day, final_day) AS date,
    if(first_day IS NULL, 'last', 'first') AS move,
    count(*) AS contracts,
    sum(risk)::BIGINT AS risk,
    count(*) FILTER (enters) AS entries,
    count(*) FILTER (leaves) AS exits,
    count(*) FILTER (stays) AS still_open
FROM spans
GROUP BY GROUPING SETS ((source, first_day), (source, final_day));
