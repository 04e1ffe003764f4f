-- By source: the contracts that end within the window by each cause, and the days of all of them.
SELECT
    own_source AS source, CASE WHEN died THEN '(death)' ELSE cause END AS cause,
    count(*) AS contracts, sum(last_day - first_day + 1)::BIGINT AS days
FROM contract_spells
WHERE counts_contract
GROUP BY ALL;
