-- One of the audit folder's lists, in the order of the files.
COPY (
    SELECT
        inert(own.name) AS file, row_number, inert(policy_id) AS policy_id, inert(life_id) AS life_id,
{% if list == "set_aside" %}
        outcome, rule, inert(field) AS field,
{% else %}
        rule,
{% endif %}
{% if list != "suspicious" %}
        inert(other.name) AS prevailing_file, prevailing_row
{% endif %}
    FROM located
    JOIN file_names own USING (file)
    LEFT JOIN file_names other ON other.file = prevailing_file
    LEFT JOIN outcomes USING (rule)
    WHERE list = '{{ list }}'
    ORDER BY located.file, row_number, rule
) TO {{ path | literal }} (FORMAT csv, HEADER true, PRESERVE_ORDER true);
