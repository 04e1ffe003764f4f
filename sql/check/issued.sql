-- Each row with `aged_on`, the day for which it states its issue age. A contract's later spells and
-- snapshots repeat the age of its first entry, while a rider that is added later has its own.
{% if inputs.has(kind, "issue_age") %}
CREATE TABLE first_issues_{{ kind }} AS
SELECT
    own_key, policy_id, issue_age,
    coalesce(min(stated_issue(issue_date)), min(stated_issue(entry_date))) AS first_issue
FROM keyed_{{ kind }}
WHERE issue_age IS NOT NULL AND unreadable IS NULL
    AND hash(own_key) IN (SELECT hash(own_key) FROM keyed_{{ kind }} GROUP BY ALL HAVING count(*) > 1)
GROUP BY ALL;

CREATE VIEW issued_{{ kind }} AS
SELECT r.*, coalesce(stated_issue(issue_date), first_issue, stated_issue(entry_date)) AS aged_on
FROM keyed_{{ kind }} r LEFT JOIN first_issues_{{ kind }} f
    ON r.own_key = f.own_key AND r.policy_id IS NOT DISTINCT FROM f.policy_id AND r.issue_age = f.issue_age;
{% else %}
CREATE VIEW issued_{{ kind }} AS SELECT *, NULL::DATE AS aged_on FROM keyed_{{ kind }};
{% endif %}
