-- Lives that come and go on each day. Stays that began before the window or outlast it are put
-- on the day before it and the day after.
{% set before = "DATE '" ~ observation.start ~ "' - 1" %}
{% set after = "DATE '" ~ observation.end ~ "' + 1" %}
SELECT
    coalesce(first_day, final_day) AS date,
    CASE WHEN first_day IS NOT NULL THEN 'entries' WHEN died THEN 'deaths' ELSE 'exits' END AS move,
    count(*) AS lives
FROM (
    SELECT greatest(entry_date, {{ before }}) AS first_day, least(last_day, {{ after }}) AS final_day, died
    FROM stays
    WHERE in_window(entry_date, last_day)
)
GROUP BY GROUPING SETS ((first_day), (final_day, died));
