"""Limits of size, far above one feeder's data. docs/reference/file-formats.md lists them."""

MAX_BYTES = 2**31  # of all of an export's files, once unpacked
MAX_FILES = 100_000
MAX_PACKING_RATIO = 300  # readings pack about tenfold
SMALL_BYTES = 2**24  # below this, any ratio is harmless
MAX_ROWS = 40_000_000
MAX_COLUMNS = 50_000
MAX_TABLE_CELLS = 250_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_METERS = 50_000
MAX_STEPS = 1_100_000  # two years of minutes
MAX_GRID_CELLS = 100_000_000  # time steps × meters
MAX_INTERVAL_MINUTES = 240
HEADER_SEARCH_ROWS = 200

# Large exports are read and cleaned in pieces, each of which takes about 300 MB meanwhile.
PIECE_BYTES = 2**24
PIECE_ROWS = 500_000
PIECE_CELLS = 4_000_000
BATCH_READINGS = 1_000_000
FEWEST_BATCH_METERS = 30  # enough to vouch for each other's jumps
ANALYSED_CELLS = 10_000_000  # steps × columns that are analysed in under 2 GB
