-- One row for each leg of a truck in the newest plan. Columns are as in dispatch.
-- provisional: Whether the leg starts after firm_until, so that a later plan may change it.
CREATE OR REPLACE VIEW tonight AS
SELECT
    plan_date, truck_id, leg, action, load_id, origin, destination,
    depart_at, arrive_at, miles, contribution, value,
    coalesce(depart_at >= firm_until, false) AS provisional
FROM dispatch JOIN runs USING (plan_date)
WHERE plan_date = newest_plan()
ORDER BY truck_id, leg;
