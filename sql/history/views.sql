-- The history as analysts see it: the newest version of each record, with its places spelled out.

CREATE OR REPLACE VIEW files AS
SELECT file, kind, ingested_at, rows_read, rows_loaded, duplicates, rejects, withdrawn_at
FROM stored.files
WHERE replaced_by IS NULL;

CREATE OR REPLACE VIEW regions AS SELECT region, lat, lon FROM stored.regions;

CREATE OR REPLACE VIEW moves AS
SELECT
    move_id, truck_id, status, load_id,
    origin.place AS origin, destination.place AS destination,
    origin.region AS origin_region, destination.region AS destination_region,
    depart_at, arrive_at, miles, revenue, order_revenue, cost, equipment,
    origin.lat AS origin_lat, origin.lon AS origin_lon,
    destination.lat AS destination_lat, destination.lon AS destination_lon,
    file, line, recorded_at
FROM moves_between('-infinity'::TIMESTAMPTZ, 'infinity'::TIMESTAMPTZ)
JOIN stored.places AS origin ON origin.place_id = origin_id
JOIN stored.places AS destination ON destination.place_id = destination_id
JOIN stored.files USING (file_id);

CREATE OR REPLACE VIEW loads AS
SELECT
    record_key AS load_id,
    origin.place AS origin, destination.place AS destination,
    origin.region AS origin_region, destination.region AS destination_region,
    booked_at, pickup_at, pickup_by, deliver_at, deliver_by, miles, revenue, equipment,
    committed, cancelled, cancelled_at,
    origin.lat AS origin_lat, origin.lon AS origin_lon,
    destination.lat AS destination_lat, destination.lon AS destination_lon,
    file, line, recorded_at,
    status, respond_by, declined_at, truck_id, customer, loading_hours, unloading_hours
FROM newest('stored.load_records')
JOIN stored.places AS origin ON origin.place_id = origin_id
JOIN stored.places AS destination ON destination.place_id = destination_id
JOIN stored.files USING (file_id);

CREATE OR REPLACE VIEW trucks AS
SELECT
    truck_id, location.place AS location, location.region, location.lat, location.lon,
    available_at, as_of, snapshot_at, equipment,
    home.place AS home, home.region AS home_region, home_by,
    drive_hours_left, duty_hours_left, cycle_hours_left, loaded_per_mile, empty_per_mile,
    file, line, recorded_at, status, driver, off_from, off_until
FROM newest('stored.truck_records')
JOIN stored.places AS location ON location.place_id = location_id
LEFT JOIN stored.places AS home ON home.place_id = home_id
JOIN stored.files USING (file_id);

CREATE OR REPLACE VIEW stops AS
SELECT
    load_id, stop, place, region, lat, lon, opens_at, closes_at, dock_hours,
    file, line, recorded_at
FROM load_stops()
JOIN stored.places USING (place_id)
JOIN stored.files USING (file_id);

CREATE OR REPLACE VIEW distances AS
SELECT
    origin.place AS origin, destination.place AS destination,
    origin.region AS origin_region, destination.region AS destination_region,
    miles, hours, file, line, recorded_at
FROM newest('stored.distance_records')
JOIN stored.places AS origin ON origin.place_id = origin_id
JOIN stored.places AS destination ON destination.place_id = destination_id
JOIN stored.files USING (file_id);

CREATE OR REPLACE VIEW rejects AS
SELECT file, line, reason, text, kind, unknown_places, recorded_at
FROM newest('stored.reject_records')
JOIN stored.files USING (file_id);

CREATE OR REPLACE VIEW checks AS
SELECT
    recorded_at AS checked_at, file, coalesce(kind, 'history') AS kind, name, expectation,
    failed = 0 AS passed, checked, failed, effect, message
FROM newest('stored.check_records')
LEFT JOIN stored.files USING (file_id);
