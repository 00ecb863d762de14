"""Limits of size, far above one feeder's data. docs/file-formats.md lists them."""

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
