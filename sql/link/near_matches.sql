-- Each pair of lives once, unless already decided. With `decision` filled in, this is the file
-- of decisions.
COPY (
    WITH lives AS (
        SELECT near.*, list_sort([coalesce(a.joined_key, first_key), coalesce(b.joined_key, second_key)]) AS pair
        FROM near LEFT JOIN links a ON a.own_key = first_key LEFT JOIN links b ON b.own_key = second_key
    ),
    settled AS (
        SELECT list_sort([coalesce(a.joined_key, first_key), coalesce(b.joined_key, second_key)]) AS pair
        FROM decided LEFT JOIN links a ON a.own_key = first_key LEFT JOIN links b ON b.own_key = second_key
    ),
    pending AS MATERIALIZED (
        FROM lives ANTI JOIN settled USING (pair)
        WHERE pair[1] <> pair[2] AND first_key[1] <> 'R' AND second_key[1] <> 'R'
        QUALIFY row_number() OVER (PARTITION BY pair ORDER BY first_key, second_key, differs_in, first_row, second_row) = 1
    ),
    shown AS MATERIALIZED (
        SELECT row_id {% for part in parts %}, {{ part.column }} AS {{ part.alias }}{% endfor %}

        FROM ingested.parsed_policies
        WHERE row_id IN (SELECT unnest([first_row, second_row]) FROM pending)
    )
    SELECT
        inert(first_key[2:]) AS first_id,
        inert(second_key[2:]) AS second_id,
        NULL::VARCHAR AS decision,
        inert(differs_in) AS differs_in,
        if(first_key[1] = 'L', 'life_id', 'policy_id') AS first_field,
        if(second_key[1] = 'L', 'life_id', 'policy_id') AS second_field,
{% for part in parts %}
        inert(a.{{ part.alias }}::VARCHAR) AS {{ (part.name ~ "_1") | identifier }},
        inert(b.{{ part.alias }}::VARCHAR) AS {{ (part.name ~ "_2") | identifier }},
{% endfor %}
    FROM pending JOIN shown a ON a.row_id = first_row JOIN shown b ON b.row_id = second_row
    ORDER BY first_id, second_id, first_field, second_field
) TO {{ path | literal }} (FORMAT csv, HEADER true, PRESERVE_ORDER true);
