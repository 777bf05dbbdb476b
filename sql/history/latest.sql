-- The time of the last record of each kind that was known.
SELECT
    (SELECT max(depart_at) FROM newest('stored.move_records')
     WHERE depart_at <= $known_at) AS moves,
    (SELECT max(known_at) FROM newest('stored.load_records')
     WHERE known_at <= $known_at) AS loads,
    (SELECT max(snapshot_at) FROM newest('stored.truck_records')
     WHERE snapshot_at <= $known_at) AS trucks
