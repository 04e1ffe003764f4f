-- The stretches of each life under each contract, within each segment. A contract of several rows is
-- cut on every day on which one of them starts or ends.
{% set keys = (["contract_id", "life"] + segments) | join(", ") %}
{% set start, end = observation.start | date, observation.end | date %}
CREATE TABLE several_covers AS
FROM (
    SELECT * REPLACE (
        coalesce(held, amount) AS amount,
        greatest(entry_date, held_from) AS entry_date,
        least(final_day, held_to) AS final_day,
        CASE WHEN final_day <= or_never(held_to) THEN cause END AS cause
    )
    FROM contract_rows LEFT JOIN past_amounts USING (row_id)
    WHERE contract IS NOT NULL AND NOT sole
)
WHERE entry_date <= final_day;

-- A contract ends when no cover of it goes on. A rider that has a segment of its own ends by itself.
-- The largest cover that gives a reason gives the contract's, unless a death ends it that day.
{% set together %}(
    own.life <> other.life OR (true {% for name in segments %} AND own.{{ name }} = other.{{ name }}{% endfor %})
){% endset %}
CREATE TABLE contract_ends AS
SELECT
    {% for name in ["contract_id", "life"] + segments %}own.{{ name }}, {% endfor %}own.final_day,
    arg_max(other.cause, (
        other.cause = '(death)', other.cause <> {{ causes.UNSTATED | literal }}, coalesce(other.amount, 0), -other.row_id
    )) FILTER (other.final_day = own.final_day AND {{ together }}) AS cause
FROM several_covers own JOIN several_covers other USING (contract_id)
WHERE own.cause IS NOT NULL AND other.final_day >= own.final_day AND other.entry_date <= own.final_day + 1
GROUP BY {% for name in ["contract_id", "life"] + segments %}own.{{ name }}, {% endfor %}own.final_day
HAVING NOT bool_or(other.final_day > own.final_day AND ({{ together }} OR other.entry_date > own.final_day));

{% set of_main_cover = ["issued_on", "issue_age", "imputed"] + inputs.factors | list %}
-- Storing the spells costs as much as making them, and only the tally of exits reads them again.
CREATE {{ "TABLE" if inputs.wanted.decrements else "VIEW" }} contract_spells AS
WITH cuts AS (
    SELECT contract_id, day AS first_day, lead(day) OVER (PARTITION BY contract_id ORDER BY day) - 1 AS last_day
    FROM (SELECT DISTINCT contract_id, unnest([entry_date, final_day + 1]) AS day FROM several_covers)
),
-- Where rows of one cover overlap, it counts once, as its latest entry has it.
covers AS (
    SELECT * EXCLUDE (last_day), cuts.last_day
    FROM cuts JOIN several_covers USING (contract_id)
    WHERE first_day BETWEEN entry_date AND final_day AND in_window(first_day, cuts.last_day)
    QUALIFY row_number() OVER (
        PARTITION BY {{ keys }}, first_day, cover_code ORDER BY first_entry DESC, coalesce(amount, 0) DESC, row_id
    ) = 1
),
stretches AS (
    SELECT
        {{ keys }}, first_day, last_day AS final_day,
        sum(try_cast(amount AS DECIMAL(38, 12)))::DOUBLE AS amount,
        nullif(max(or_never(seen_to)), or_never(NULL)) AS seen_to,
{% for name in of_main_cover + ["source AS own_source"] %}
        arg_max_null({{ name.split()[0] }}, (coalesce(covers.amount, 0), -row_id)) AS {{ name.split()[-1] }},
{% endfor %}
        life = min(life) OVER (PARTITION BY contract_id, first_day) AS counts_contract
    FROM covers
    GROUP BY {{ keys }}, first_day, last_day
)
SELECT * EXCLUDE (first_day, final_day, died, cause, death_date),
    greatest(first_day, {{ start }}) AS first_day,
    least(final_day, {{ end }}) AS last_day,
    died AND death_date = final_day AND final_day <= {{ end }} AS died,
    CASE WHEN final_day <= {{ end }} AND final_day IS DISTINCT FROM death_date THEN cause END AS cause
FROM (
    FROM stretches LEFT JOIN contract_ends USING ({{ keys }}, final_day) JOIN (
        FROM several_lives
        UNION ALL BY NAME
        SELECT life, birth_date, first_entry, source, death_date, died FROM cover WHERE alone AND contract IS NOT NULL
    ) USING (life)
    UNION ALL BY NAME
    SELECT
        {{ keys }}, {{ of_main_cover | join(", ") }}, entry_date AS first_day, final_day, amount, seen_to, cause,
        true AS counts_contract, birth_date, first_entry, source, source AS own_source, death_date, died
    FROM contract_rows
    WHERE sole AND in_window(entry_date, final_day)
);
