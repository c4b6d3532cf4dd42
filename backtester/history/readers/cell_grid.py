"""The cells of one sheet or file, the limits on their number, and the refusal of a damaged file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from backtester.conventions.errors import BacktesterError

MAX_BYTES = 200_000_000
"""Of a file, and of all that an archive unpacks to."""
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000


@dataclass(frozen=True)
class CellGrid:
    """The cells of one text file or one sheet, before anything is known of what they mean."""

    rows: list[list[str]]
    """Each cell as `cells.text_of` gives it, whatever type it had in its file."""
    lines: Sequence[int]
    """The number of each row, as an editor shows it."""
    sheet: str = ""
    separator: str = ""
    member: str = ""
    """The file inside an archive that it came from."""
    row_word: str = "row"
    """What a message calls one of its rows."""
    serial_offset: int = 0
    """The days to add to a bare date number, in a workbook that counts from 1904."""
    ends_mid_line: bool = False
    """Whether it is a text file with no line break at its end."""

    @property
    def part(self) -> str:
        """Which part of its file it is, if the file has parts."""
        return ", ".join(filter(None, (self.member, self.sheet and f"sheet {self.sheet}")))

    def place(self, row: int | None = None) -> str:
        part = f", {self.part}" if self.part else ""
        return part if row is None else f"{part}, {self.row_word} {self.lines[row]}"


@contextmanager
def unreadable_as(what: str) -> Iterator[None]:
    """Turns whatever a library raises on a damaged file into "is a damaged `what`"."""
    try:
        yield
    except (BacktesterError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in the Rust reader of workbooks is not an Exception
        raise BacktesterError(f"is a damaged {what} ({error}); it may have been cut short") from None


def require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise BacktesterError(f"has more than the limit of {limit:,} {what}; split it or cut it down")


def require_shape(rows: int, columns: int = 0, cells: int | None = None) -> None:
    require_within(rows, MAX_ROWS, "rows")
    require_within(columns, MAX_COLUMNS, "columns")
    require_within(rows * columns if cells is None else cells, MAX_CELLS, "cells")
