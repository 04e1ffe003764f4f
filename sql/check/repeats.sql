-- Without an identifier, equal rows may be different people: they are counted, and kept.
SELECT source, count(*) - count(DISTINCT fingerprint) AS repeats, count(*) AS total
FROM {{ kind }}
{% if kind != "lives" %}
WHERE policy_id IS NULL AND life_id IS NULL AND unreadable IS DISTINCT FROM 'row'
{% endif %}
GROUP BY source
ORDER BY source;
