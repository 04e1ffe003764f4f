-- Contracts by the year of their first entry, within the window.
SELECT year(entry_date) AS year, count(*) AS contracts
FROM (
    SELECT entry_date FROM cover WHERE alone
    UNION ALL
    SELECT min(entry_date) FROM cover WHERE NOT alone GROUP BY life, contract
)
WHERE in_window(entry_date, entry_date)
GROUP BY ALL;
