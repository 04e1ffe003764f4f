-- A view over Parquet files.
CREATE VIEW {{ name }} AS
FROM read_parquet([{{ paths | map("literal") | join(", ") }}], hive_partitioning = false);
