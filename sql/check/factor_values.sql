-- The values that a factor takes in the rows that are sound so far.
SELECT DISTINCT {{ alias }} FROM {{ kind }} WHERE rule IS NULL AND {{ alias }} IS NOT NULL;
