-- A segment keeps its name, which only a study that is not by duration lets it share with these.
{% set decrements = inputs.wanted.decrements | map("literal") | join(", ") or "NULL" %}
{% set of_contract = {
    "contract": "contract_id",
    "issue_date": "issued_on",
    "issue_age": "issue_age",
    "observed_to": "seen_to",
    "exit": "CASE WHEN cause IN (" ~ decrements ~ ") THEN cause END",
    "counts_contract": "counts_contract",
} %}
SELECT
{% for name in segments %}
    {{ name }},
{% endfor %}
{% for alias, name in inputs.factors.items() %}
    {{ "amount" if name == "amount" or alias in inputs.sizes else alias }} AS {{ alias }},
{% endfor %}
    life, birth_date, first_entry, first_day AS "start", last_day AS "end", died,
    {{ "coalesce(amount, 0)" if inputs.has("policies", "amount") else "NULL::DOUBLE" }} AS amount,
{% for name, value in of_contract.items() if name not in inputs.segments %}
    {{ value }} AS {{ name }},
{% endfor %}
    {{ "imputed AS birth_imputed," if issue_ages.imputed }}
    {{ "source AS policy_source," if inputs.sources["policies"] | length > 1 }}
{% if deaths.joint == "first_death" %}
    CASE WHEN died THEN coalesce(death_share, 1) END AS death_share,
FROM contract_spells
LEFT JOIN (SELECT DISTINCT life, death_share FROM history JOIN death_shares USING (life_key)) USING (life);
{% else %}
FROM contract_spells;
{% endif %}
