-- Identifiers that stand for "unknown" would merge strangers into one life.
-- A run of zeros or nines may be a real identifier, unless several people share it.
CREATE TABLE placeholder_ids AS
WITH odd AS (
{% for kind in kinds %}
{% for field in ("policy_id", "life_id") %}
    SELECT '{{ field }}' AS field, {{ field }} AS id, birth_date,
        CASE WHEN birth_date IS NULL THEN year(coalesce(issue_date, entry_date)) - issue_age END AS birth_year
    FROM ingested.parsed_{{ kind }}
    WHERE {{ "" if inputs.has(kind, field) else "false AND" }} regexp_full_match({{ field }}, '0+|9{4,}|-1|[^0-9]{1,16}')
    {{ "UNION ALL" if not loop.last }}
{% endfor %}
    {{ "UNION ALL" if not loop.last }}
{% endfor %}
)
SELECT field, id
FROM odd
GROUP BY field, id
HAVING CASE
    WHEN regexp_full_match(id, '[-0-9]+|(?i)x+|n[acdr]') AND id <> '-'
        THEN count(DISTINCT birth_date) > 1 OR max(birth_year) - min(birth_year) > 1
    ELSE is_placeholder_word(regexp_replace(lower(strip_accents(id)), '[^\pL]', '', 'g'))
END;
