-- One row for each period of a plan's forecast. Columns are as in forecasts.
-- period_end (time): When the next period begins.
-- day (date): The plan day that holds the period. It runs from the plan's time of day for 24 hours.
CREATE OR REPLACE VIEW plan_periods AS
WITH periods AS (
    SELECT DISTINCT plan_date, period_start FROM forecasts
)

SELECT
    plan_date,
    period_start,
    coalesce(
        lead(period_start) OVER night,
        period_start + (period_start - lag(period_start) OVER night),
        period_start + INTERVAL 1 DAY
    ) AS period_end,
    -- By the wall clock, with an hour's grace for periods that daylight saving has moved.
    plan_date + floor(
        (epoch(period_start::TIMESTAMP - first(period_start::TIMESTAMP) OVER night) + 3599) / 86400
    )::INTEGER AS day
FROM periods
WINDOW night AS (PARTITION BY plan_date ORDER BY period_start);
