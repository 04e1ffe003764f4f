-- A study without claims goes through the same steps.
CREATE TABLE claims (
    row_id BIGINT, source SMALLINT, file INTEGER, row_number BIGINT, fingerprint UBIGINT,
    life_key VARCHAR, life_hash UBIGINT, policy_id VARCHAR, life_id VARCHAR, claim_id VARCHAR,
    status VARCHAR, presumed BOOLEAN, of_couple BOOLEAN, joint BOOLEAN,
    death_date DATE, report_date DATE, unreadable VARCHAR,
{% for name in death_by %}
    {{ name }} VARCHAR,
{% endfor %}
    rule VARCHAR
);
