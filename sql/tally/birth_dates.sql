-- For finding heaps only: it never leaves the stage.
SELECT birth_date AS date, count(*) AS rows
FROM cover
WHERE dayofyear(birth_date) > 1 AND (alone OR row_id = life) {{ "AND NOT birth_imputed" if issue_ages.imputed }}
GROUP BY ALL;
