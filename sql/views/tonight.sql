-- One row for each leg of a truck in the newest plan. Columns are as in dispatch.
CREATE OR REPLACE VIEW tonight AS
SELECT
    plan_date, truck_id, leg, action, load_id, origin, destination,
    depart_at, arrive_at, miles, contribution, value
FROM dispatch
WHERE plan_date = (SELECT max(plan_date) FROM runs)
ORDER BY truck_id, leg;
