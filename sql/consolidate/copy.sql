CREATE TABLE {{ table }} AS SELECT *, NULL::BIGINT AS prevailing FROM {{ kind }};
