-- The newest files that hold a record known by then. Regions, places and distances have no time.
SELECT file, rows_read, rejects, last_known_at
FROM stored.files
WHERE rows_loaded > 0 AND coalesce(first_known_at <= $known_at, true)
ORDER BY file_id DESC
LIMIT 40
