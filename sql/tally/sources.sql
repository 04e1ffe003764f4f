-- What each source of policies brings to the window. Its days are weighed by a rough mortality,
-- so that no deaths are expected of a young book.
SELECT
    source,
    sum(
        (least(last_day, death_date, DATE '{{ observation.end }}') - first_day + 1)
        * pow(1.09, least((first_day - birth_date) / 365.25, 100))
    ) AS risk,
    count(*) FILTER (last_day < DATE '{{ observation.end }}') AS exits,
    count(*) FILTER (death_date <= least(last_day, DATE '{{ observation.end }}')) AS deaths
FROM (SELECT *, greatest(entry_date, DATE '{{ observation.start }}') AS first_day FROM cover)
WHERE in_window(entry_date, least(last_day, death_date))
GROUP BY source;
