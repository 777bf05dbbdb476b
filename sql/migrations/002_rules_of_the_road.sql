-- Offers and their statuses, the dispatcher's assignments, dock times, stops and time off.
ALTER TABLE stored.load_records ADD COLUMN status VARCHAR;
ALTER TABLE stored.load_records ADD COLUMN respond_by TIMESTAMPTZ;
ALTER TABLE stored.load_records ADD COLUMN declined_at TIMESTAMPTZ;
ALTER TABLE stored.load_records ADD COLUMN truck_id VARCHAR;
ALTER TABLE stored.load_records ADD COLUMN customer VARCHAR;
ALTER TABLE stored.load_records ADD COLUMN loading_hours DOUBLE;
ALTER TABLE stored.load_records ADD COLUMN unloading_hours DOUBLE;
-- The stops of a load that came as several rows. Kept in its record, they are corrected with it.
ALTER TABLE stored.load_records ADD COLUMN via
    STRUCT(place_id INTEGER, opens_at TIMESTAMPTZ, closes_at TIMESTAMPTZ, dock_hours DOUBLE)[];

-- True where order_revenue came from a header that could also mean the leg's own charge.
ALTER TABLE stored.move_records ADD COLUMN charge_by_leg BOOLEAN;

ALTER TABLE stored.truck_records ADD COLUMN status VARCHAR;
ALTER TABLE stored.truck_records ADD COLUMN driver VARCHAR;
ALTER TABLE stored.truck_records ADD COLUMN off_from TIMESTAMPTZ;
ALTER TABLE stored.truck_records ADD COLUMN off_until TIMESTAMPTZ;

-- A row that gives a dock time and no coordinates has "|dock" after the name in its key.
ALTER TABLE stored.place_records ADD COLUMN dock_hours DOUBLE;

-- A move with no id and no truck is told from its fellows by its load, and no longer by its turn.
UPDATE stored.move_records SET record_key = split_part(record_key, '#', 1) || '#' || load_id
WHERE move_id IS NULL AND truck_id IS NULL AND load_id IS NOT NULL;

CREATE TABLE stored.stop_records (
    record_id BIGINT, file_id INTEGER, line INTEGER, recorded_at TIMESTAMPTZ, record_key VARCHAR,
    load_id VARCHAR,
    stop DOUBLE,
    place_id INTEGER,
    opens_at TIMESTAMPTZ,
    closes_at TIMESTAMPTZ,
    dock_hours DOUBLE
);
