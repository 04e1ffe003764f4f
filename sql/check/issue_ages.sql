-- The rows that have a birth date, or may be given one, by their stated and true ages at issue.
-- 1 January often stands for a date that is not known.
SELECT
    days_old, CASE WHEN days_old IS NOT NULL THEN issue_age END AS issue_age, count(*) AS rows,
    count(birth_date) AS birth_dates,
    count(*) FILTER (birth_date IS NULL AND issue_age IS NOT NULL AND imputing) AS imputed
FROM (
{% for kind in issued %}
    SELECT
        birth_date, issue_age, {{ inputs.imputing(kind) }} AS imputing,
        CASE WHEN dayofyear(birth_date) > 1 THEN aged_on - birth_date END AS days_old
    FROM issued_{{ kind }}
    WHERE NOT filtered_out AND unreadable IS NULL
    {{ "UNION ALL" if not loop.last }}
{% endfor %}
)
GROUP BY 1, 2;
