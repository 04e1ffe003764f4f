-- Every row that is not used as it came, with the row that prevailed. `merged` rows are used,
-- within a life whose first row prevails only by giving it its number.
CREATE TABLE ledger AS
WITH entries AS (
{% for kind, table in tables.items() %}
    {% if kind == "policies" %}
    SELECT 'policies' AS kind, row_id, rule, 'policies' AS prevailing_kind, prevailing
    FROM history
    WHERE rule IS NOT NULL
    UNION ALL
    SELECT 'policies', row_id, 'outside_window', NULL, NULL
    FROM cover
    WHERE NOT in_window(entry_date, least(last_day, death_date))
    {% elif kind == "claims" %}
    SELECT
        'claims' AS kind, row_id, rule,
        CASE WHEN prevailing IS NULL THEN 'policies' ELSE 'claims' END AS prevailing_kind,
        coalesce(prevailing, CASE WHEN rule = 'same_death' THEN policy_row END) AS prevailing
    FROM notices LEFT JOIN deaths USING (life_key)
    WHERE rule IS NOT NULL
    {% else %}
    SELECT '{{ kind }}' AS kind, row_id, rule, '{{ kind }}' AS prevailing_kind, prevailing
    FROM {{ table }}
    WHERE rule IS NOT NULL
    {% endif %}
    {{ "UNION ALL" if not loop.last }}
{% endfor %}
)
SELECT *, 'set_aside' AS list FROM entries;

{% if "policies" in tables %}
INSERT INTO ledger
SELECT
    'policies', row_id, CASE WHEN linked THEN 'linked' ELSE 'same_identifier' END, 'policies',
    min(row_id) OVER (PARTITION BY life) AS first_row, 'merged'
FROM standing
QUALIFY row_id > first_row;

INSERT INTO ledger
{% for name in suspicions %}
SELECT 'policies', row_id, '{{ name }}', NULL, NULL, 'suspicious' FROM policies WHERE {{ name }}
{{ "UNION ALL" if not loop.last }}
{% endfor %};
{% endif %}

CREATE VIEW places AS
{% for kind in tables %}
SELECT '{{ kind }}' AS kind, row_id, source, file, row_number, unreadable,
{% for field in ("policy_id", "life_id") %}
    {{ inputs.as_written(field) if kind in keyed else "NULL::VARCHAR" }} AS {{ field }},
{% endfor %}
FROM {{ kind }}
{{ "UNION ALL" if not loop.last }}
{% endfor %};

CREATE TABLE located AS
WITH named AS MATERIALIZED (
    FROM places WHERE row_id IN (SELECT unnest([row_id, prevailing]) FROM ledger)
)
SELECT
    list, ledger.kind, own.source, own.file, own.row_number, own.policy_id, own.life_id, rule,
    CASE WHEN rule = 'unreadable' THEN own.unreadable END AS field,
    other.file AS prevailing_file, other.row_number AS prevailing_row
FROM ledger
JOIN named own USING (kind, row_id)
LEFT JOIN named other ON other.kind = prevailing_kind AND other.row_id = prevailing;

COPY located TO {{ path | literal }} (FORMAT parquet, COMPRESSION lz4);
