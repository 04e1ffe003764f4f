-- The parsed rows, with placeholder identifiers made blank and the others placed in their system.
CREATE VIEW identified_{{ kind }} AS
SELECT * REPLACE (
{% for field in ("policy_id", "life_id") %}
    {% if placeholders %}
    CASE WHEN {{ field }} NOT IN (SELECT id FROM placeholder_ids WHERE field = '{{ field }}')
        THEN {{ inputs.in_system(kind, field) }} END AS {{ field }},
    {% else %}
    {{ inputs.in_system(kind, field) }} AS {{ field }},
    {% endif %}
{% endfor %}
), {{ inputs.filtered_out(kind) }} AS filtered_out
FROM ingested.parsed_{{ kind }};
