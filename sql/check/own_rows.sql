-- The columns that a study's own suite names, in the rows that the study does not filter out.
SELECT row_number {% for name, column in columns.items() %}, {{ column }} AS {{ name | identifier }}{% endfor %}

FROM ingested.parsed_{{ kind }}
WHERE unreadable IS DISTINCT FROM 'row' AND NOT {{ inputs.filtered_out(kind) }};
