-- One row for each open load that a plan declines or leaves uncovered. Columns are as in load_decisions.
CREATE OR REPLACE VIEW declined_loads AS
SELECT
    plan_date, load_id, decision, origin, destination, pickup_at,
    revenue, break_even_revenue, net_value, reason
FROM load_decisions
WHERE decision <> 'accept';
