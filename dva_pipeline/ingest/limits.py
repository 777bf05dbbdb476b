"""How much ingest accepts. Each limit is well above the needs of a 20,000-truck carrier."""

GIGABYTE = 10**9

FILE_BYTES = 20 * GIGABYTE
EXPANDED_BYTES = 50 * GIGABYTE
WHOLE_FILE_BYTES = 2 * GIGABYTE  # a workbook, which cannot be read in pieces
JSON_BYTES = 300 * 10**6  # an array, which takes ten times its size in memory
EXPANSION_RATIO = 200  # records compress about tenfold
SMALL_ENOUGH_BYTES = 100 * 10**6  # below this, any ratio is harmless
LINE_BYTES = 100_000
CELL_BYTES = 1_000
REGIONS = 2_000
TRUCKS = 200_000
