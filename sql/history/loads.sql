-- Loads that had been booked. A cancellation with no time counts at every time.
SELECT
    record_key AS load_id, origin_id, destination_id, booked_at, pickup_at, pickup_by,
    deliver_at, deliver_by, miles, revenue, equipment, committed,
    cancelled AND coalesce(cancelled_at <= $known_at, true) AS cancelled,
    CASE WHEN status = 'cancelled' AND cancelled_at > $known_at THEN NULL ELSE status END AS status,
    respond_by, declined_at, truck_id, customer, loading_hours, unloading_hours
FROM newest('stored.load_records')
WHERE known_at <= $known_at AND pickup_at >= $since
