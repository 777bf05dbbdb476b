-- What it takes to withdraw a file, and to pull from a database.

ALTER TABLE stored.files ADD COLUMN withdrawn_at TIMESTAMPTZ;
-- The later file that stands in for this one, as after `dva ingest --again`.
ALTER TABLE stored.files ADD COLUMN replaced_by INTEGER;
-- Where its latest reading starts. Its records before that were read with other settings.
ALTER TABLE stored.files ADD COLUMN first_record_id BIGINT;
-- The costs.loaded_per_mile that set the limit on its rates. Null where it was not recorded.
ALTER TABLE stored.files ADD COLUMN cost_per_mile DOUBLE;
-- Whether its duplicates are in `repeats`.
ALTER TABLE stored.files ADD COLUMN repeats_listed BOOLEAN;

-- A row that repeated another file's record. It keeps that version in force if the other goes.
CREATE TABLE stored.repeats (record_id BIGINT, file_id INTEGER, line INTEGER, version_id BIGINT);

-- The file that settled a reject of another file. Withdrawing it opens the reject again.
CREATE TABLE stored.settled_rejects (reject_id BIGINT NOT NULL, settled_by INTEGER NOT NULL);

-- The files that are pulls. Cursor values are JSON, and null stands for "from the start".
CREATE TABLE stored.pulls (
    file_id INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    query_hash VARCHAR NOT NULL,
    lowest VARCHAR,  -- the bound that was asked for
    highest VARCHAR,  -- the highest value that was seen
    complete BOOLEAN NOT NULL  -- false for what a killed pull had fetched
);

-- The rows of each source's last pull that the next will meet again, by their hash.
CREATE TABLE stored.pulled_rows (
    source VARCHAR NOT NULL, row_hash UBIGINT NOT NULL, copies UINTEGER NOT NULL
);

-- Earlier formats recorded none of this, so it is worked out from the records.
CREATE TEMP VIEW earlier_records AS
SELECT record_id, file_id, recorded_at, record_key FROM stored.move_records
UNION ALL SELECT record_id, file_id, recorded_at, record_key FROM stored.load_records
UNION ALL SELECT record_id, file_id, recorded_at, record_key FROM stored.stop_records
UNION ALL SELECT record_id, file_id, recorded_at, record_key FROM stored.truck_records
UNION ALL SELECT record_id, file_id, recorded_at, record_key FROM stored.distance_records
UNION ALL SELECT record_id, file_id, recorded_at, record_key FROM stored.region_records
UNION ALL SELECT record_id, file_id, recorded_at, record_key FROM stored.place_records;

UPDATE stored.files SET repeats_listed = duplicates = 0, first_record_id = 0;

UPDATE stored.files SET first_record_id = outdated.last_record_id + 1
FROM (
    SELECT file_id, max(record_id) AS last_record_id
    FROM (FROM earlier_records UNION ALL BY NAME FROM stored.reject_records)
    JOIN stored.files USING (file_id)
    WHERE recorded_at < ingested_at
    GROUP BY file_id
) AS outdated
WHERE files.file_id = outdated.file_id;

-- A reject was settled by the next file of its kind to store its id, unless that was its own.
INSERT INTO stored.settled_rejects
SELECT max(reject.record_id), min(later.file_id)
FROM stored.reject_records AS reject
JOIN stored.files AS own USING (file_id)
JOIN earlier_records AS record
    ON record.record_key = reject.record_key AND record.record_id > reject.record_id
JOIN stored.files AS later ON later.file_id = record.file_id AND later.kind = own.kind
WHERE reject.record_id IN (SELECT old_record_id FROM stored.superseded)
GROUP BY reject.file_id, reject.line
HAVING min(later.file_id) > reject.file_id;

DROP VIEW earlier_records;
