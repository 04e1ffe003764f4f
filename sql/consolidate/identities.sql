-- A life's birth date and sex come from the first source, then the latest snapshot, then the
-- latest entry. A blank gives way to any value.
{% for field in ("birth_date", "sex") %}
CREATE TABLE chosen_{{ field }} AS
SELECT
    life,
    min({{ field }}) FILTER (place = 1) AS value,
    value <> max({{ field }}) FILTER (place = 1) AS conflict,
    min({{ field }}) <> max({{ field }}) AS differs
FROM (
    SELECT life, {{ field }}, rank() OVER (
        PARTITION BY life ORDER BY rule IS NOT NULL, source, snapshot_date DESC, entry_date DESC
    ) AS place
    FROM history
    WHERE {{ field }} IS NOT NULL AND own_rule IS NULL AND rule IS DISTINCT FROM 'duplicate'
)
GROUP BY life;
{% endfor %}

UPDATE history
SET
    birth_date = b.value,
    sex = s.value,
    rule = CASE
        WHEN b.conflict THEN 'conflicting_birth_date'
        WHEN s.conflict THEN 'conflicting_sex'
        WHEN entry_date < b.value THEN 'entry_before_birth'
    END
FROM chosen_birth_date b LEFT JOIN chosen_sex s USING (life)
WHERE history.life = b.life
    AND history.rule IS NULL
    AND (b.differs OR s.differs OR history.birth_date IS NULL OR history.sex IS NULL);

UPDATE history SET rule = 'missing_birth_date' WHERE rule IS NULL AND birth_date IS NULL;
