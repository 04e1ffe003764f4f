-- What each source of policies brings to the window.
SELECT
    source,
    sum(
        least(last_day, death_date, DATE '{{ observation.end }}')
        - greatest(entry_date, DATE '{{ observation.start }}') + 1
    )::BIGINT AS days,
    count(*) FILTER (last_day < DATE '{{ observation.end }}') AS exits,
    count(*) FILTER (death_date <= least(last_day, DATE '{{ observation.end }}')) AS deaths
FROM cover
WHERE in_window(entry_date, least(last_day, death_date))
GROUP BY source;
