-- One row for each open load that a plan declines or leaves uncovered.
-- Columns are as in load_decisions.
-- revenue (money): What the load pays. Where `estimated` is true, this is dva's estimate.
-- provisional: Whether the pickup is after firm_until, so that a later plan may still take it.
CREATE OR REPLACE VIEW declined_loads AS
SELECT
    plan_date, load_id, decision, origin, destination, pickup_at,
    revenue, break_even_revenue, net_value, reason,
    coalesce(pickup_at >= firm_until, false) AS provisional,
    estimated, respond_by
FROM load_decisions JOIN runs USING (plan_date)
WHERE decision <> 'accept';
