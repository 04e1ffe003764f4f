-- The first source that gives a cell stands, and so does any later one that says it adds.
{% set cell = segments + ["age", "year"] + inputs.policy_year %}
UPDATE cells
SET rule = 'later_source', prevailing = ranked.first_row
FROM (
    SELECT row_id, min(row_id) OVER same_cell AS first_row
    FROM cells
    WHERE rule IS NULL
    WINDOW same_cell AS (PARTITION BY {{ cell | join(", ") }})
    QUALIFY source > min(source) OVER same_cell AND NOT ({{ inputs.setting(kind, "overlap", "add") }})
) ranked
WHERE cells.row_id = ranked.row_id;
