-- The newest files that hold a record known by then. Regions, places and distances have no time.
SELECT
    file, kind, settings_hash, rows_read, coalesce(still_out.rejects, 0) AS rejects, last_known_at,
    cost_per_mile, file_id IN (FROM unused_rates()) AS lost_rates
FROM stored.files
LEFT JOIN (
    SELECT file_id, count(*) AS rejects FROM newest('stored.reject_records') GROUP BY file_id
) AS still_out USING (file_id)
WHERE withdrawn_at IS NULL AND replaced_by IS NULL
  AND (rows_loaded > 0 OR file_id IN (SELECT replaced_by FROM stored.files))
  AND coalesce(first_known_at <= $known_at, true)
ORDER BY file_id DESC
LIMIT 40
