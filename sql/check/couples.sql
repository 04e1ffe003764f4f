-- The lives of each joint policy: one of several lives, no more than two of which are ever covered
-- together. Any other is a group's. It is `whole` if no source gives it to yet another life.
CREATE TABLE couples AS
{% for kind in listing %}
(
WITH holders AS MATERIALIZED (
    SELECT
        policy_id, source, {{ "coalesce(joined_key, own_key)" if linked else "own_key" }} AS life_key,
        min(entry_date) AS entry_date,
        {% set snapshot = "snapshot_date" if inputs.has(kind, "snapshot_date") else "NULL::DATE" %}
        max({{ snapshot }}) AS last_snapshot,
        max((or_never({{ snapshot }}), or_never(least(exit_date, death_date))))[2] AS last_day
    FROM keyed_{{ kind }} {{ "LEFT JOIN links USING (own_key)" if linked }}
    WHERE NOT filtered_out AND hash(policy_id) IN (
        SELECT hash(policy_id) FROM identified_{{ kind }}
        WHERE policy_id IS NOT NULL
        GROUP BY ALL
        HAVING min(hash(life_id)) < max(hash(life_id))
    )
    GROUP BY ALL
),
{% if inputs.sources[kind] | length > 1 %}
sole_holders AS MATERIALIZED (
    SELECT
        policy_id, source, min(life_id) AS life_id, min(birth_date) AS birth_date, min(sex) AS sex,
        min(entry_date) AS entry_date
    FROM identified_{{ kind }}
    WHERE NOT filtered_out AND source IN (SELECT source FROM holders)
    GROUP BY ALL
    HAVING min(life_id) = max(life_id)
),
{% endif %}
-- Two sources are read together if most of the policies in both begin on one day for two people.
-- After a migration the person is the same, and where numbers clash the day is not.
read_with AS (
    SELECT DISTINCT source AS book, source FROM holders
{% if inputs.sources[kind] | length > 1 %}
    UNION ALL
    SELECT a.source, b.source
    FROM sole_holders a JOIN sole_holders b USING (policy_id)
    WHERE a.source <> b.source
    GROUP BY ALL
    HAVING 2 * count(*) FILTER (
        a.life_id <> b.life_id AND a.entry_date IS NOT DISTINCT FROM b.entry_date
        AND (a.sex <> b.sex OR abs(a.birth_date - b.birth_date) > 366)
    ) > count(*)
{% endif %}
),
covers AS (
    SELECT policy_id, book, life_key, coalesce(min(entry_date), DATE '0001-01-01') AS first_day, max(last_day) AS last_day
    FROM (
        -- A life that its policy's later snapshots lack has left.
        SELECT * REPLACE (least(last_day, CASE
            WHEN last_snapshot < max(last_snapshot) OVER (PARTITION BY policy_id, source) THEN last_snapshot
        END) AS last_day)
        FROM holders
    ) JOIN read_with USING (source)
    GROUP BY ALL
),
-- A life that leaves a policy may overlap by a month with the one that takes its place.
headcounts AS (
    SELECT policy_id, book, life_key, sum(move) OVER (PARTITION BY policy_id, book ORDER BY day) AS covered
    FROM (
        SELECT *, unnest([first_day, greatest(first_day, last_day - overlap)]) AS day, unnest([1, -1]) AS move
        FROM (SELECT *, if(last_day < max(last_day) OVER (PARTITION BY policy_id, book), 31, 0) AS overlap FROM covers)
    )
),
books AS (
    SELECT policy_id, list(DISTINCT life_key) AS members
    FROM headcounts
    GROUP BY policy_id, book
    HAVING len(members) > 1 AND max(covered) <= 2
)
SELECT policy_id, unnest(members) AS member, {{ "len(members) = lives" if kind == "policies" else "false" }} AS whole
FROM books JOIN (SELECT policy_id, count(DISTINCT life_key) AS lives FROM holders GROUP BY ALL) USING (policy_id)
)
{{ "UNION" if not loop.last }}
{% endfor %};

{% if "policies" in listing %}
UPDATE policy_lives SET on_two_lives = true WHERE policy_id IN (SELECT policy_id FROM couples WHERE whole);
{% endif %}
