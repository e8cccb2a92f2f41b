"""The default limits on input. Each can be raised by an option."""

MAX_PAIRS = 50_000_000
MAX_FILE_SIZE = 2_000_000_000
MAX_UNPACKED_SIZE = 500_000_000
MAX_CELL_SIZE = 1_000_000
