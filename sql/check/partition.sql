-- All the rows of a life, linked ones too, go to the same partition, and so do a couple's.
{% from "check/pooled.sql" import without_rare_values %}
{% if partitions > 1 %}
-- Rows are dealt twice as fast while they are still in the processor's cache.
SET partitioned_write_flush_threshold = {{ [[partitions, 8] | max, 64] | min * 8192 }};
{% endif %}
COPY (
{% if keyed %}
    SELECT
        r.* EXCLUDE (own_key) {{ without_rare_values(pooled[kind], rare) }},
        {{ "coalesce(joined_key, own_key)" if linked else "own_key" }} AS life_key,
        {{ "joined_key IS NOT NULL" if linked else "false" }} AS linked,
        hash(life_key) AS life_hash,
        {{ "coalesce(policy_id IN (SELECT policy_id FROM couples), false)" if households else "false" }} AS joint,
    {% if partitions > 1 %}
        {{ "coalesce(household, life_hash)" if households else "life_hash" }} % {{ partitions }} AS part
    {% else %}
        0 AS part
    {% endif %}
    FROM flagged_{{ kind }} r {{ "LEFT JOIN links USING (own_key)" if linked }}
    {% if households %}
    LEFT JOIN households ON member = {{ "coalesce(joined_key, own_key)" if linked else "own_key" }}
    {% endif %}
{% else %}
    SELECT * {{ without_rare_values(pooled[kind], rare) }}, 0 AS part FROM flagged_{{ kind }}
{% endif %}
    {{ "LIMIT 0" if empty }}
) TO {{ path | literal }} (
    FORMAT parquet, COMPRESSION lz4, DICTIONARY_SIZE_LIMIT 256,
    ROW_GROUP_SIZE {{ 32768 if partitions > 1 else 122880 }}
{% if partitions > 1 and not empty %}
    , PARTITION_BY (part)
{% endif %}
);
