-- A working copy of one kind's rows, in which later steps name the row that prevails.
CREATE TABLE {{ table }} AS SELECT *, NULL::BIGINT AS prevailing FROM {{ kind }};
