"""Sizes past which an input is refused. docs/extracts.md lists them."""

from ratewright.config.classification import MAX_FACTORS as MAX_FACTORS
from ratewright.files import MAX_FILES as MAX_FILES

MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 2_000
MAX_LEVELS = 5_000
MAX_SHARED_LEVELS = 250_000
"""In the whole of a shared extract. Each filing is still held to `MAX_LEVELS`."""
MAX_DATE_SPELLINGS = 200_000
HEADER_WITHIN_LINES = 100
MAX_SMALL_TABLE_ROWS = 200_000

MAX_UNPACKED_BYTES = 100 * 10**9
MAX_PACKING_RATIO = 300
"""Extracts pack about 5 to 30 times. The ratio is judged once `RATIO_JUDGED_FROM_BYTES` are unpacked."""
RATIO_JUDGED_FROM_BYTES = 100 * 10**6

MAX_WORKBOOK_BYTES = 10**9
"""Unpacked. A sheet is read whole into memory."""
MAX_SHEET_CELLS = 40_000_000
