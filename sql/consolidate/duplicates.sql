-- Of equal rows in one source, the first stands. A malformed row has no content to compare.
UPDATE {{ table }}
SET rule = 'duplicate', prevailing = copies.original
FROM (
    SELECT row_id, min(row_id) OVER (PARTITION BY source, fingerprint {{ within }}) AS original
    FROM {{ table }}
    WHERE rule IS DISTINCT FROM 'after_as_of' {{ "AND unreadable IS DISTINCT FROM 'row'" if table != "history" }}
    QUALIFY row_id > original
) copies
WHERE {{ table }}.row_id = copies.row_id;
