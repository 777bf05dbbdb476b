-- One row for each week in which trucks moved.
-- week (date): The week's Monday.
-- loaded_miles (miles): Miles with a load. Where a move has none, they are estimated.
-- empty_miles (miles): Miles of recorded empty moves, plus inferred_miles.
-- inferred_miles (miles): The gaps between where a truck's move ends and where its next one starts.
-- empty_share (share): Empty miles over all miles.
CREATE OR REPLACE VIEW empty_miles_by_week AS
WITH legs AS (
    SELECT
        date_trunc('week', depart_at::DATE)::DATE AS week,
        status,
        coalesce(
            nullif(miles, 0), road_miles(origin_lat, origin_lon, destination_lat, destination_lon)
        ) AS miles,
        CASE
            WHEN truck_id IS NOT NULL
                AND origin <> lag(destination) OVER truck
                AND coalesce(lag(arrive_at) OVER truck <= depart_at, true)
            THEN road_miles(
                lag(destination_lat) OVER truck, lag(destination_lon) OVER truck,
                origin_lat, origin_lon
            )
            ELSE 0
        END AS gap
    FROM moves
    WINDOW truck AS (PARTITION BY truck_id ORDER BY depart_at, arrive_at)
)

SELECT
    week,
    sum(if(status = 'loaded', miles, 0)) AS loaded_miles,
    sum(if(status = 'empty', miles, 0) + gap) AS empty_miles,
    sum(gap) AS inferred_miles,
    empty_miles / nullif(loaded_miles + empty_miles, 0) AS empty_share
FROM legs
GROUP BY week
ORDER BY week;
