-- One row for each file's name and kind, newest first.
-- file: The file's name.
-- kind: The kind of records in it.
-- ingested_at (time): When a file of that name was last ingested.
-- rows_read (rows): The rows read from files of that name.
-- rejected (rows): Those that are still rejected.
-- rejected_share (share): rejected over rows_read.
-- common_reason: The commonest reason for rejecting them.
-- failed_checks: The names of the checks that some row failed.
CREATE OR REPLACE VIEW data_quality AS
WITH ingested AS (
    SELECT file, kind, max(ingested_at) AS ingested_at, sum(rows_read)::BIGINT AS rows_read
    FROM files
    WHERE withdrawn_at IS NULL
    GROUP BY ALL
),

refused AS (
    SELECT file, kind, count(*) AS rejected, mode(reason ORDER BY line) AS common_reason
    FROM rejects
    GROUP BY ALL
),

failures AS (
    SELECT file, kind, list(DISTINCT name ORDER BY name) AS failed_checks
    FROM checks
    WHERE NOT passed
    GROUP BY ALL
)

SELECT
    file, kind, ingested_at, rows_read,
    coalesce(rejected, 0) AS rejected,
    coalesce(rejected / rows_read, 0) AS rejected_share,
    common_reason,
    coalesce(failed_checks, []) AS failed_checks
FROM ingested LEFT JOIN refused USING (file, kind) LEFT JOIN failures USING (file, kind)
ORDER BY ingested_at DESC, file;
