-- Each row with its whole issue age, and a birth date imputed from it where it has none. Beside true
-- birth dates, a life whose age is by last birthday is taken for half a year older.
{% set months = 6 if issue_ages.any_birth_date and issue_ages.basis == "last" else 0 %}
CREATE VIEW aged_{{ kind }} AS
SELECT * REPLACE (whole_issue_age AS issue_age), CASE WHEN birth_imputed
    THEN least((aged_on - to_months(12 * whole_issue_age + {{ months }}))::DATE, entry_date)
END AS imputed_birth
FROM (
    SELECT
        *,
        coalesce(issue_age NOT BETWEEN 0 AND 130, false) AS impossible_issue_age,
        CASE WHEN NOT impossible_issue_age THEN whole_age('{{ issue_ages.basis }}', issue_age) END AS whole_issue_age,
        birth_date IS NULL AND whole_issue_age IS NOT NULL AND aged_on IS NOT NULL
            AND {{ inputs.imputing(kind) }} AS birth_imputed
    FROM issued_{{ kind }}
);
