-- A life's birth date and sex come from the first source, then the latest snapshot, then the
-- latest entry. A blank gives way to any value.
{% for field in ("birth_date", "sex") %}
CREATE TABLE chosen_{{ field }} AS
SELECT
    life,
    min({{ field }}) FILTER (place = 1) AS value,
    value <> max({{ field }}) FILTER (place = 1) AS conflict,
    min({{ field }}) <> max({{ field }}) AS differs,
    false AS imputed
FROM (
    SELECT life, {{ field }}, rank() OVER (
        PARTITION BY life ORDER BY rule IS NOT NULL, source, snapshot_date DESC, entry_date DESC
    ) AS place
    FROM history
    WHERE {{ field }} IS NOT NULL AND own_rule IS NULL AND rule IS DISTINCT FROM 'duplicate'
        {{ "AND NOT birth_imputed" if field == "birth_date" }}
)
GROUP BY life;
{% endfor %}

{% if issue_ages.imputed %}
-- A life that no row gives a birth date takes the one imputed to its first contract.
CREATE TABLE imputed_births AS
SELECT
    life,
    arg_min(birth_date, (rule IS NOT NULL, entry_date, source, row_id)) AS birth_date,
    coalesce(max(birth_date) FILTER (rule IS NULL) - min(birth_date) FILTER (rule IS NULL) > 731, false) AS far_apart
FROM history ANTI JOIN chosen_birth_date USING (life)
WHERE birth_imputed AND own_rule IS NULL
GROUP BY life;

INSERT INTO chosen_birth_date SELECT life, birth_date, false, false, true FROM imputed_births;
{% endif %}

UPDATE history
SET
    birth_date = b.value,
    birth_imputed = b.imputed,
    sex = s.value,
    rule = CASE
        WHEN b.conflict THEN 'conflicting_birth_date'
        WHEN s.conflict THEN 'conflicting_sex'
        WHEN entry_date < b.value THEN 'entry_before_birth'
{% if inputs.wanted.by_duration %}
        WHEN NOT b.imputed AND abs(issue_age - age_from_birth(b.value, aged_on)) > 1 THEN 'issue_age_at_odds'
{% endif %}
    END
FROM chosen_birth_date b LEFT JOIN chosen_sex s USING (life)
WHERE history.life = b.life
    AND history.rule IS NULL
    AND (b.differs OR s.differs OR history.own_birth_date IS NULL OR history.sex IS NULL);

UPDATE history SET rule = 'missing_birth_date' WHERE rule IS NULL AND birth_date IS NULL;
