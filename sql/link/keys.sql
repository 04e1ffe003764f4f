-- Each identifier with its linkage key: names without case, accents, hyphens or spaces.
-- A key with a blank or placeholder part links nothing.
CREATE MACRO plain_name(name) AS regexp_replace(
    CASE WHEN strlen(name) = length(name) THEN lower(name) ELSE
        translate(
            replace(replace(replace(lower(strip_accents(name)), 'œ', 'oe'), 'æ', 'ae'), 'ß', 'ss'),
            'øłđıð', 'oldid'
        )
    END,
    '[^\pL\pN]+', '', 'g'
);

CREATE TABLE link_keys AS
WITH spelt AS (
    SELECT
        row_id, own_key,
{% for part in parts %}
    {% if part.is_date %}
        CASE WHEN NOT is_placeholder_date({{ part.column }}) THEN strftime({{ part.column }}, '%Y%m%d') END AS {{ part.alias }},
    {% else %}
        plain_name({{ part.column }}::VARCHAR) AS {{ part.alias }},
    {% endif %}
{% endfor %}
    FROM keyed_policies
    WHERE NOT filtered_out {{ "AND coalesce(snapshot_date <= DATE '" ~ given_as_of ~ "', true)" if given_as_of }}
)
SELECT min(row_id) AS row_id, own_key, {{ parts | join(", ", "alias") }}
FROM spelt
WHERE true
{% for part in parts %}
    AND NOT regexp_full_match({{ part.alias }}, '0+|9{4,}') AND NOT is_placeholder_word({{ part.alias }})
    {% for placeholder in placeholders %}
    AND {{ part.alias }} <> plain_name({{ placeholder | literal }})
    {% endfor %}
{% endfor %}
GROUP BY ALL;

-- The keys that several identifiers share. Hashes find them; the text itself confirms them.
CREATE TABLE shared_keys AS
WITH repeated AS (
    SELECT hash({{ parts | join(", ", "alias") }}) AS digest FROM link_keys GROUP BY ALL HAVING count(*) > 1
)
SELECT own_key, min(row_id) OVER same_key AS link_group, count(*) OVER same_key AS size
FROM link_keys
WHERE hash({{ parts | join(", ", "alias") }}) IN (FROM repeated)
WINDOW same_key AS (PARTITION BY {{ parts | join(", ", "alias") }})
QUALIFY size > 1;
