SELECT
    (SELECT count(*) FROM cover WHERE alone)
        + (SELECT count(DISTINCT life) FROM cover WHERE NOT alone) AS lives,
    (SELECT count(*) FROM cover WHERE alone AND in_window(entry_date, least(last_day, death_date)))
        + (SELECT count(DISTINCT life) FROM cover
            WHERE NOT alone AND in_window(entry_date, least(last_day, death_date))) AS exposed,
    (SELECT count(*) FROM chosen_birth_date WHERE differs) AS birth_date_differs,
    (SELECT count(*) FROM chosen_sex WHERE differs) AS sex_differs,
    (SELECT count(*) FROM deaths) AS deaths,
    (SELECT count(*) FROM deaths WHERE dates_differ) AS death_date_differs,
    (SELECT count(*) FROM cover WHERE alone)
        + (SELECT count(DISTINCT (life, contract)) FROM cover WHERE NOT alone) AS contracts,
    (
        SELECT count(DISTINCT (life, contract)) FROM (
            FROM cover WHERE NOT alone
            QUALIFY entry_date < max(last_day) OVER (
                PARTITION BY life, contract ORDER BY entry_date, last_day
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            )
        )
    ) AS overlapping_rows;
