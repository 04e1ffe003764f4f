-- The first snapshot or archive that shows a death. Earlier ones may list the living only, and
-- so say nothing of when deaths became known.
SELECT min(snapshot_date)
FROM ingested.parsed_policies
WHERE exit_reason = 'death' OR death_date IS NOT NULL;
