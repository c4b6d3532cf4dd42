"""Plain text for the terminal. Nothing that a user wrote is ever read as markup or an escape sequence."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

if TYPE_CHECKING:
    import pandas as pd


def _plain(text: Any) -> str:
    return re.sub(
        r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda m: ascii(m[0])[1:-1], str(text)
    )


def say(text: str = "") -> None:
    print(_plain(text))


def warn(text: str) -> None:
    sys.stdout.flush()
    print(_plain(text), file=sys.stderr)


def warn_of(warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(f"warning: {warning}")


def paragraph(text: str, indent: str = "  ") -> None:
    width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else 10**6
    say(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=indent + "  "))


def show_verdict(name: str, sentences: Sequence[str]) -> None:
    """The first sentence after the strategy's name, and the rest as a list."""
    paragraph(f"{name}: {sentences[0]}")
    for sentence in sentences[1:]:
        paragraph(f"- {sentence}", "    ")


def table(rows: Iterable[Sequence[Any]], left: int = 1) -> None:
    """The first `left` columns are text, and the rest figures. No cell is ever cut short to fit."""
    cells = [[_plain(cell).replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        spaced = (
            cell + pad if index < left else pad + cell
            for index, (cell, pad) in enumerate(zip(row, pads, strict=True))
        )
        print(("  " + "  ".join(spaced)).rstrip())


def show_frame(frame: "pd.DataFrame") -> None:
    """A DataFrame with its headings and figures as a page would show them."""
    from backtester.exhibits.tables import table_of

    shown = table_of(frame)
    table([shown.headings, *shown.rows], left=[*shown.is_numeric, True].index(True))


def say_if_simulated(is_simulated: bool) -> None:
    if is_simulated:
        say("Simulated data: these are not market results.\n")
