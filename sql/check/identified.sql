-- The parsed rows, with placeholder identifiers made blank.
CREATE VIEW identified_{{ kind }} AS
SELECT * REPLACE (
{% for field in ("policy_id", "life_id") %}
    {% if placeholders %}
    CASE WHEN {{ field }} NOT IN (SELECT id FROM placeholder_ids WHERE field = '{{ field }}')
        THEN {{ field }} END AS {{ field }},
    {% else %}
    {{ field }} AS {{ field }},
    {% endif %}
{% endfor %}
), {{ inputs.filtered_out(kind) }} AS filtered_out
FROM ingested.parsed_{{ kind }};
