-- The newest snapshot of the fleet that had been taken.
SELECT
    truck_id, location_id, available_at, as_of, equipment, home_id, home_by,
    drive_hours_left, duty_hours_left, cycle_hours_left, loaded_per_mile, empty_per_mile,
    status, driver, off_from, off_until
FROM newest('stored.truck_records')
WHERE as_of <= $known_at AND snapshot_at = (
    SELECT max(snapshot_at) FROM newest('stored.truck_records')
    WHERE snapshot_at <= $known_at
)
