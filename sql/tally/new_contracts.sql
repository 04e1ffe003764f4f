-- Contracts by the year of their first entry, within the window.
SELECT year(entry_date) AS year, count(*) AS contracts
FROM (
    SELECT first_entry AS entry_date FROM cover WHERE alone
    UNION ALL
    SELECT min(first_entry) FROM cover WHERE NOT alone GROUP BY life, contract
)
WHERE in_window(entry_date, entry_date)
GROUP BY ALL;
