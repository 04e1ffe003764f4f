-- What all the rows of a life say of it.
CREATE VIEW several_lives AS
SELECT life, min(birth_date) AS birth_date, min(first_entry) AS first_entry,
    arg_max(source, (or_never(seen_to), -source)) AS source,
    min(death_date) AS death_date, bool_or(died) AS died
FROM cover
WHERE NOT alone AND last_day >= first_entry
GROUP BY life;

-- The cover of lives with several rows, united within each segment and cut where its amount
-- changes. Decimals keep the running sums exact, whatever the order of the rows.
{% set keys = (["life"] + segments) | join(", ") %}
CREATE TABLE united AS
WITH several AS (
    FROM (
        SELECT * REPLACE (
            contract || cover_code AS contract, coalesce(held, amount) AS amount,
            greatest(entry_date, held_from) AS entry_date, least(last_day, held_to) AS last_day
        )
        FROM cover LEFT JOIN past_amounts USING (row_id)
        WHERE NOT alone
    )
    WHERE last_day >= entry_date
),
-- Where rows of one cover overlap, it counts once, for the amount of its latest entry.
policy_days AS (
    SELECT {{ keys }}, contract, day AS first_day,
        lead(day) OVER (PARTITION BY {{ keys }}, contract ORDER BY day) - 1 AS last_day
    FROM (SELECT DISTINCT {{ keys }}, contract, unnest([entry_date, last_day + 1]) AS day FROM several)
),
pieces AS (
    SELECT {{ keys }}, contract, first_day, policy_days.last_day,
        coalesce(try_cast(
            arg_max_null(amount, (first_entry, coalesce(amount, 0))) AS DECIMAL(38, 12)
        ), 0) AS amount
    FROM policy_days JOIN several USING ({{ keys }}, contract)
    WHERE policy_days.last_day IS NOT NULL AND first_day BETWEEN entry_date AND several.last_day
    GROUP BY ALL
),
moves AS (
    SELECT {{ keys }}, day, sum(sign) AS contracts, sum(sign * amount) AS amount
    FROM (
        SELECT {{ keys }}, first_day AS day, 1 AS sign, amount FROM pieces
        UNION ALL
        SELECT {{ keys }}, last_day + 1, -1, amount FROM pieces
    )
    GROUP BY ALL
),
changes AS (
    SELECT {{ keys }}, day, sum(contracts) OVER so_far > 0 AS covered, sum(moves.amount) OVER so_far AS total
    FROM moves
    WINDOW so_far AS (PARTITION BY {{ keys }} ORDER BY day)
    QUALIFY moves.amount <> 0 OR covered <> (sum(contracts) OVER so_far - contracts > 0)
),
stretches AS (
    SELECT
        {{ keys }}, covered, total::DOUBLE AS amount,
        day AS first_day,
        lead(day) OVER (PARTITION BY {{ keys }} ORDER BY day) - 1 AS last_day,
        min(CASE WHEN NOT covered THEN day END) OVER (
            PARTITION BY {{ keys }} ORDER BY day DESC
        ) - 1 AS planned_end
    FROM changes
)
SELECT * EXCLUDE (covered)
FROM stretches JOIN several_lives USING (life)
WHERE covered;

-- Death ends all of a life's cover, and the window clips it.
CREATE TABLE spells AS
SELECT
    {{ keys }}, birth_date, first_entry, source,
    greatest(first_day, DATE '{{ observation.start }}') AS first_day,
    least(last_day, death_date, DATE '{{ observation.end }}') AS last_day,
    {{ "coalesce(amount, 0)" if inputs.has("policies", "amount") else "NULL::DOUBLE" }} AS amount,
    died AND death_date <= least(s.last_day, DATE '{{ observation.end }}') AS died,
    least(planned_end, DATE '{{ observation.end }}') AS planned_end
FROM (
    FROM united
    UNION ALL BY NAME
    SELECT {{ keys }}, birth_date, amount, death_date, died, last_day, first_entry, source,
        entry_date AS first_day, last_day AS planned_end
    FROM cover
    WHERE alone
) s
WHERE in_window(s.first_day, least(s.last_day, death_date));
