"""The sizes beyond which a table is refused. All are far above real use."""

MAX_ROWS = 250_000
MAX_COLUMNS = 1000
MAX_CELLS = 5_000_000
MAX_YEARS = 1000
MAX_INDICES = 200
MAX_MEASUREMENTS = 10_000
