SELECT count(*) FROM {{ table }};
