-- The number of trucks in the newest snapshot that was known, then in the one before it.
SELECT count(*) AS trucks
FROM newest('stored.truck_records')
WHERE snapshot_at BETWEEN $since AND $known_at AND as_of <= $known_at
GROUP BY snapshot_at
ORDER BY snapshot_at DESC
LIMIT 2
