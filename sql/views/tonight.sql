-- One row for each leg of a truck in the newest plan. Columns are as in dispatch.
-- provisional: Whether the leg starts after firm_until, so that a later plan may change it.
-- depart_local: depart_at on the clocks at the origin.
-- arrive_local: arrive_at on the clocks at the destination.
-- delivery_local: delivery_at on the clocks at the destination.
-- pickup_at_local: pickup_at on the clocks at the origin.
-- pickup_by_local: pickup_by on the clocks at the origin.
-- deliver_at_local: deliver_at on the clocks at the destination.
-- deliver_by_local: deliver_by on the clocks at the destination.
CREATE OR REPLACE VIEW tonight AS
SELECT
    plan_date, truck_id, leg, action, load_id, origin, destination,
    depart_at, arrive_at, miles, contribution, value,
    coalesce(depart_at >= firm_until, false) AS provisional,
    driver, customer, via, pickup_at, pickup_by, deliver_at, deliver_by,
    delivery_at, late_hours, placeholder, estimated, origin_timezone, destination_timezone,
    timezone(origin_timezone, depart_at) AS depart_local,
    timezone(destination_timezone, arrive_at) AS arrive_local,
    timezone(destination_timezone, delivery_at) AS delivery_local,
    timezone(origin_timezone, pickup_at) AS pickup_at_local,
    timezone(origin_timezone, pickup_by) AS pickup_by_local,
    timezone(destination_timezone, deliver_at) AS deliver_at_local,
    timezone(destination_timezone, deliver_by) AS deliver_by_local
FROM dispatch JOIN runs USING (plan_date)
WHERE plan_date = newest_plan()
ORDER BY truck_id, leg;
