-- Most lives are plain: one sound row, and no death. Only the others go through the steps that
-- follow, each of which sets `rule` on the rows that it sets aside, and `prevailing` on the row
-- that stands instead. Two lives with one hash are merely both taken for involved.
CREATE TABLE involved AS
SELECT life_hash
FROM (
    SELECT
        life_hash,
        rule IS NULL AND birth_date IS NOT NULL AND snapshot_date IS NULL
            AND NOT marked_dead AND NOT retirement AND NOT joint AS plain
    FROM policies
    UNION ALL
    SELECT life_hash, false FROM claims
)
GROUP BY life_hash
HAVING count(*) > 1 OR NOT bool_and(plain);

CREATE TABLE history AS
SELECT
    row_id, source, file, row_number, fingerprint, life_key, policy_id, life_id, linked,
    min(row_id) OVER (PARTITION BY life_key) AS life,
    coalesce('P' || policy_id, 'L' || life_id, 'R' || row_id) AS contract,
    '' AS cover_code,
    {{ "product" if inputs.has("policies", "product") else "NULL::VARCHAR" }} AS product,
    issue_date, exit_as_planned,
    birth_date, sex, entry_date, exit_date, maturity_date, death_date, marked_dead, amount,
    snapshot_date, next_snapshot, report_date, pensioner, retirement, seen_from, seen_to, joint,
{% for name in segments + death_by + (["previous_snapshot"] if snapshots else []) %}
    {{ name }},
{% endfor %}
{% for name in inputs.factors %}
    {{ name }},
{% endfor %}
{% if inputs.with_issue %}
    issue_age, aged_on,
{% endif %}
{% if inputs.wanted.decrements %}
    exit_cause, exit_date AS own_exit_date,
{% endif %}
    {{ "" if inputs.with_issue else "false AS" }} birth_imputed,
    CASE WHEN NOT birth_imputed THEN birth_date END AS own_birth_date,
    rule AS own_rule,
    rule,
    NULL::BIGINT AS prevailing,
    false AS vanished,
    false AS entry_kept,
    NULL::DATE AS extended_to,
    NULL::DATE AS censored_on
FROM policies SEMI JOIN involved USING (life_hash);

CREATE TABLE notices AS
SELECT *, NULL::BIGINT AS prevailing FROM claims;

-- The lives that bear only a share of a joint policy's death. The `minor` one has the smaller.
CREATE TABLE death_shares (life_key VARCHAR, death_share DOUBLE, minor BOOLEAN, both_dead_on DATE);
