-- One row for each region and period for which a plan moves trucks. Columns are as in plan_periods.
-- region: The region's name.
-- trucks (trucks): Trucks that are free there in the period, after the plan's earlier moves.
-- held (trucks): Those of them that the plan leaves waiting.
-- loads (loads): Booked and forecast loads out of the region.
-- surplus (trucks): Trucks less loads. Below zero, it is a deficit.
CREATE OR REPLACE VIEW balance_by_period AS
WITH supply AS (
    SELECT
        plan_date, period_start, origin AS region,
        sum(trucks) AS trucks,
        sum(trucks) FILTER (kind = 'hold') AS held
    FROM flows
    GROUP BY ALL
),

wanted AS (
    SELECT plan_date, period_start, origin AS region, sum(expected_loads) AS loads
    FROM forecasts
    GROUP BY ALL
),

both_sides AS (
    SELECT plan_date, period_start, region, trucks, held, 0 AS loads FROM supply
    UNION ALL
    SELECT plan_date, period_start, region, 0, 0, loads
    FROM wanted SEMI JOIN supply USING (plan_date, period_start)
)

SELECT
    plan_date, day, period_start, region,
    sum(trucks) AS trucks,
    coalesce(sum(held), 0) AS held,
    sum(loads) AS loads,
    sum(trucks) - sum(loads) AS surplus
FROM both_sides JOIN plan_periods USING (plan_date, period_start)
GROUP BY ALL;
