-- Each row with the key of its life. A row without an identifier is a life of its own.
CREATE VIEW keyed_{{ kind }} AS
{% if kind == "policies" and inputs.has(kind, "life_id") %}
SELECT r.*, coalesce(
    'L' || r.life_id,
    CASE WHEN NOT p.ambiguous THEN p.life_key END,
    'P' || r.policy_id,
    'R' || r.row_id
) AS own_key
FROM identified_policies r
LEFT JOIN policy_lives p ON p.policy_id = CASE WHEN r.life_id IS NULL THEN r.policy_id END;
{% elif kind == "policies" or "policies" not in kinds %}
SELECT *, coalesce('L' || life_id, 'P' || policy_id, 'R' || row_id) AS own_key
FROM identified_{{ kind }};
{% else %}
-- A claim that names another life than its policy's, such as a spouse, is not about the policy's.
-- A contract to value may, since its birth date must agree before a death reaches it.
{% set unnamed = "(r.life_id IS NULL OR p.life_key[1] = 'P')" if kind == "claims" else "true" %}
{% set by_policy = "l.life_key IS NULL AND " ~ unnamed %}
-- A claim on a first-death policy need not say who died. It goes with one of its lives for now.
{% set of_couple = "p.on_two_lives" if kind == "claims" and joint_deaths == "first_death" else "false" %}
SELECT
    r.*,
    coalesce(
        l.life_key,
        CASE WHEN {{ by_policy }} AND (NOT p.ambiguous OR {{ of_couple }}) THEN p.life_key END,
        'L' || r.life_id,
        'P' || r.policy_id,
        {{ "'C' || r.fingerprint" if kind == "claims" else "'V' || r.row_id" }}
    ) AS own_key,
    coalesce({{ by_policy }} AND p.ambiguous AND NOT {{ of_couple }}, false) AS ambiguous,
    coalesce({{ by_policy }} AND p.ambiguous AND {{ of_couple }}, false) AS of_couple,
    coalesce({{ by_policy }} AND p.shared AND NOT p.ambiguous, false) AS presumed
FROM identified_{{ kind }} r
LEFT JOIN known_lives l USING (life_id)
LEFT JOIN policy_lives p USING (policy_id);
{% endif %}
