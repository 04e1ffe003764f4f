-- How the issue ages compare with the birth dates, where a row has both and they are not at odds.
SELECT
    count(birth_date) AS birth_dates,
    count_if(birth_date IS NULL AND issue_age IS NOT NULL AND imputing) AS imputed,
    count_if(comparable) AS compared,
    count_if(comparable AND whole_age('last', issue_age) = age_by('last', birth_date, aged_on)) AS last,
    count_if(comparable AND whole_age('nearest', issue_age) = age_by('nearest', birth_date, aged_on)) AS nearest,
    coalesce(sum(days_older) FILTER (comparable), 0)::BIGINT AS days_older
FROM (
{% for kind in issued %}
    SELECT
        birth_date, issue_age, aged_on, {{ inputs.imputing(kind) }} AS imputing,
        round(aged_on - birth_date - floor(issue_age) * 365.25) AS days_older,
        abs(days_older) < 2 * 365 AND dayofyear(birth_date) > 1 AS comparable
    FROM issued_{{ kind }}
    WHERE NOT filtered_out AND unreadable IS NULL
    {{ "UNION ALL" if not loop.last }}
{% endfor %}
);
