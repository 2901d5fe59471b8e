"""What a file may hold. Each limit lies well above real data, and is checked while reading."""

from mortality_assets.errors import InputError

MEGABYTE = 1 << 20

LINE_BYTES = MEGABYTE
CELL_CHARACTERS = 100_000
COLUMNS = 2_000
#: The header must lie within this many rows that are not empty.
HEAD_ROWS = 100
#: Aggregates, population data and tables are read whole. Policy records are streamed.
WHOLE_FILE_BYTES = 256 * MEGABYTE
WHOLE_FILE_CELLS = 20_000_000
WHOLE_FILE_ROWS = 2_000_000
GROUP_COLUMNS = 50
#: Blocks below each other, each with its own titles or header.
BLOCKS = 2_000
#: A gzip file may always unpack to the first size, and beyond it to this many times its own.
GZIP_BYTES, GZIP_RATIO = 16 * MEGABYTE, 200
WORKBOOK_BYTES = 1024 * MEGABYTE
#: Above the first size, a workbook may unpack to this many times its own.
WORKBOOK_FREE_BYTES, WORKBOOK_RATIO = 16 * MEGABYTE, 100
#: These two formats are read whole.
XLS_BYTES, ODS_BYTES = 64 * MEGABYTE, 256 * MEGABYTE
SHEETS = 500
SHEET_ROWS = 1_048_576
XML_BYTES = 32 * MEGABYTE
XML_DEPTH, XML_ELEMENTS = 20, 500_000


def beyond(place: str, what: str, remedy: str) -> InputError:
    return InputError(f"{place}: {what}, which is beyond the limit. {remedy}")


def check_width(place: str, width: int) -> None:
    if width > COLUMNS:
        raise beyond(
            place,
            f"more than {COLUMNS:,} columns",
            "Check the separator and the line ends, or remove the columns that are not needed.",
        )
