-- One row for each lane and day on which a plan needs freight.
-- Columns are as in solicitations and plan_periods.
-- min_revenue (money): The lowest price worth taking, averaged over the day's loads.
CREATE OR REPLACE VIEW freight_wanted AS
SELECT
    plan_date, day, origin, destination,
    sum(loads_wanted) AS loads_wanted,
    weighted_avg(min_revenue, loads_wanted) AS min_revenue
FROM solicitations JOIN plan_periods USING (plan_date, period_start)
GROUP BY ALL;
