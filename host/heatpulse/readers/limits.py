"""How much is read. Each limit is far above real use, and is checked before the memory is spent."""

from heatpulse.errors import InputError

TEXT_BYTES = 100_000_000
WORKBOOK_BYTES = 100_000_000
RECORD_BYTES = 500_000_000
# As many as a spreadsheet holds.
ROWS = 1_048_576
CELLS = 5_000_000
CHANNELS = 1000
LINE_LENGTH = 100_000


def require(name: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"{name} has over {limit:,} {things}, which is the limit; split it, or thin it out")
