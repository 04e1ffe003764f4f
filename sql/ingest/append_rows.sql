-- A batch of one file's rows. The fields that the file lacks are left NULL.
INSERT INTO stored_{{ kind }} BY NAME
SELECT $source AS source, $file AS file, *
FROM batch
