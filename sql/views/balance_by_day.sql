-- One row for each region and day for which a plan moves trucks.
-- Columns are as in balance_by_period.
-- day (date): The plan day, which runs from the plan's time of day for 24 hours.
-- trucks (trucks): Trucks that leave the region that day, and those still waiting at its end.
CREATE OR REPLACE VIEW balance_by_day AS
WITH periods AS (
    SELECT *, period_start = max(period_start) OVER (PARTITION BY plan_date, day) AS is_last
    FROM balance_by_period
),

days AS (
    -- A truck that waits through several periods counts once.
    SELECT
        plan_date, day, region,
        sum(trucks - if(is_last, 0, held)) AS trucks,
        sum(loads) AS loads
    FROM periods
    GROUP BY ALL
)

SELECT *, trucks - loads AS surplus FROM days;
