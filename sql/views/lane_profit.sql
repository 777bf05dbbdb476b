-- One row for each lane on which a plan saw open loads. Columns are as in load_decisions.
-- loads (loads): The lane's open loads.
-- accepted (loads): Those that the plan takes.
-- revenue (money): What a load pays, on average.
-- margin (money): A load's revenue less its cost, on average.
-- truck_value_change (money): What a truck is worth after the load less before it, on average.
-- net_value (money): margin + truck_value_change: a load's profit with the truck's value counted.
-- estimated_loads (loads): Those with no price, whose revenue in these averages is an estimate.
CREATE OR REPLACE VIEW lane_profit AS
SELECT
    plan_date, origin, destination,
    count(*) AS loads,
    count(*) FILTER (decision = 'accept') AS accepted,
    avg(revenue) AS revenue,
    avg(revenue - cost) AS margin,
    avg(destination_value - origin_value) AS truck_value_change,
    avg(net_value) AS net_value,
    count(*) FILTER (estimated) AS estimated_loads
FROM load_decisions
GROUP BY ALL;
