-- Record tables only grow. A correction adds a row, and lists the old row in `superseded`.
-- `record_id` counts up across all tables, so "what is new" is always a range of it.
CREATE SCHEMA stored;

CREATE TABLE stored.state (
    warehouse_id VARCHAR NOT NULL,
    version VARCHAR NOT NULL,  -- a hash of everything ingested so far, in order
    next_record_id BIGINT NOT NULL
);
INSERT INTO stored.state VALUES (uuid(), '', 0);

CREATE TABLE stored.past_versions (version VARCHAR NOT NULL);

CREATE TABLE stored.files (
    file_id INTEGER NOT NULL,
    file VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    ingested_at TIMESTAMPTZ NOT NULL,
    rows_read BIGINT NOT NULL,
    rows_loaded BIGINT NOT NULL,
    duplicates BIGINT NOT NULL,
    rejects BIGINT NOT NULL,
    first_known_at TIMESTAMPTZ,
    last_known_at TIMESTAMPTZ,
    fingerprint VARCHAR NOT NULL,
    settings_hash VARCHAR NOT NULL,  -- of the settings that it was read with
    retry_hash VARCHAR NOT NULL,  -- of all that could have saved its rejects
    header VARCHAR[] NOT NULL,
    habits VARCHAR NOT NULL  -- JSON: day order, decimal mark and so on
);

CREATE TABLE stored.places (
    place_id INTEGER NOT NULL,
    name_key VARCHAR NOT NULL,
    cell BIGINT,  -- where its coordinates fall, or null if it was found by name
    place VARCHAR NOT NULL,
    lat DOUBLE NOT NULL,
    lon DOUBLE NOT NULL,
    region VARCHAR
);

CREATE TABLE stored.regions (
    region VARCHAR NOT NULL,
    lat DOUBLE NOT NULL,
    lon DOUBLE NOT NULL,
    from_file BOOLEAN NOT NULL
);

CREATE TABLE stored.superseded (record_id BIGINT NOT NULL, old_record_id BIGINT NOT NULL);

CREATE TABLE stored.move_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    move_id VARCHAR,
    truck_id VARCHAR,
    status VARCHAR,
    load_id VARCHAR,
    origin_id INTEGER,
    destination_id INTEGER,
    depart_at TIMESTAMPTZ,
    arrive_at TIMESTAMPTZ,
    miles DOUBLE,
    revenue DOUBLE,
    order_revenue DOUBLE,
    cost DOUBLE,
    equipment VARCHAR
);

CREATE TABLE stored.load_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    known_at TIMESTAMPTZ,  -- booked_at, or what stands in for it
    origin_id INTEGER,
    destination_id INTEGER,
    booked_at TIMESTAMPTZ,
    pickup_at TIMESTAMPTZ,
    pickup_by TIMESTAMPTZ,
    deliver_at TIMESTAMPTZ,
    deliver_by TIMESTAMPTZ,
    miles DOUBLE,
    revenue DOUBLE,
    equipment VARCHAR,
    committed BOOLEAN,
    cancelled BOOLEAN,
    cancelled_at TIMESTAMPTZ
);

CREATE TABLE stored.truck_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    snapshot_at TIMESTAMPTZ,  -- shared by a snapshot's trucks, whose as_of may differ
    undated BOOLEAN,
    truck_id VARCHAR,
    location_id INTEGER,
    available_at TIMESTAMPTZ,
    as_of TIMESTAMPTZ,
    equipment VARCHAR,
    home_id INTEGER,
    home_by TIMESTAMPTZ,
    drive_hours_left DOUBLE,
    duty_hours_left DOUBLE,
    cycle_hours_left DOUBLE,
    loaded_per_mile DOUBLE,
    empty_per_mile DOUBLE
);

CREATE TABLE stored.distance_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    origin_id INTEGER,
    destination_id INTEGER,
    miles DOUBLE,
    hours DOUBLE
);

CREATE TABLE stored.region_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    region VARCHAR,
    lat DOUBLE,
    lon DOUBLE
);

CREATE TABLE stored.place_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    place VARCHAR,
    lat DOUBLE,
    lon DOUBLE
);

CREATE TABLE stored.reject_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    reason VARCHAR,
    unknown_places VARCHAR[],
    text VARCHAR,
    cells VARCHAR[]  -- to try the row again without its file
);

CREATE TABLE stored.check_records (
    record_id BIGINT,
    file_id INTEGER,  -- null for a check of the history as a whole
    recorded_at TIMESTAMPTZ,
    name VARCHAR,
    expectation VARCHAR,
    effect VARCHAR,
    checked BIGINT,
    failed BIGINT,
    message VARCHAR
);
