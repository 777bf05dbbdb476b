-- Loads that had been booked. A cancellation with no time counts at every time.
SELECT
    record_key AS load_id, origin_id, destination_id, booked_at, pickup_at, pickup_by,
    deliver_at, deliver_by, miles, revenue, equipment, committed,
    cancelled AND coalesce(cancelled_at <= $known_at, true) AS cancelled
FROM newest('stored.load_records')
WHERE known_at <= $known_at AND pickup_at >= $since
