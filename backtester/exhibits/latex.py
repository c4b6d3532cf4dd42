"""A table as LaTeX that compiles with no package. Every cell stays text."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from backtester.exhibits.tables import table_of
from backtester.wording.labels import in_words

_ROWS_A_PAGE = 40
"""A `tabular` cannot cross a page, so a longer table is several."""
_CHARACTERS_A_LINE, _BETWEEN_COLUMNS = 76, 1.4
"""Across an `article`, in small type. A wider table is several too."""
_SPELLED = {
    **{each: f"\\{each}" for each in "{}$&#%_"},
    **{each: f"{{{each}}}" for each in "[*`"},  # these would join what is before them
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
}
_IN_EVERY_FONT = re.compile("[ -~À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýœŒłŁ£€°\u2013\u2014\u2018\u2019\u201c\u201d]")


def as_latex(frame: pd.DataFrame, note: str = "") -> str:
    """Cells are spelled as on a page. Any `note` is a last row."""
    table = table_of(frame)
    headings = list(table.headings) or list(map(in_words, frame.columns))
    is_numeric = list(table.is_numeric) or [False] * len(headings)
    widths = [
        max([*map(len, heading.split()), *(len(row[place]) for row in table.rows)])
        for place, heading in enumerate(headings)
    ]
    blocks = (
        _tabular(
            [(headings[n], is_numeric[n]) for n in places], [[row[n] for n in places] for row in rows], note
        )
        for places in _side_by_side(widths, labels=[*is_numeric, True].index(True))
        for rows in (table.rows[n : n + _ROWS_A_PAGE] for n in range(0, len(table.rows) or 1, _ROWS_A_PAGE))
    )
    return "\n\\medskip\n".join(blocks)


def _side_by_side(widths: list[int], labels: int) -> list[list[int]]:
    """The columns of each piece that fits across a page.

    The first so many, which are `labels`, are in all.
    """
    pieces = [list(range(labels))]
    for place in range(labels, len(widths)):
        is_too_wide = sum(widths[n] + _BETWEEN_COLUMNS for n in (*pieces[-1], place)) > _CHARACTERS_A_LINE
        if is_too_wide and len(pieces[-1]) > labels:
            pieces.append(list(range(labels)))
        pieces[-1].append(place)
    return pieces


def _tabular(columns: list[tuple[str, bool]], rows: list[list[str]], note: str) -> str:
    """`columns` has each one's heading, and whether it is of figures."""
    sides = ["r" if is_numeric else "l" for _, is_numeric in columns]
    stacked = ("\\\\".join(map(_text, heading.split())) for heading, _ in columns)
    lines = [
        r"\noindent{\footnotesize\setlength{\tabcolsep}{3pt}%",
        rf"\begin{{tabular}}{{{''.join(sides)}}}\hline",
        _row(rf"\shortstack[{side}]{{{words}}}" for side, words in zip(sides, stacked, strict=True))
        + r" \hline",
    ]
    for row in rows:
        cells = zip(row, sides, strict=True)
        lines.append(_row(re.sub("^-", "$-$", cell) if side == "r" else _text(cell) for cell, side in cells))
    noted = [rf"\multicolumn{{{len(columns)}}}{{l}}{{{_text(note)}}} \\"] if note else []
    return "\n".join([*lines, r"\hline", *noted, r"\end{tabular}}", ""])


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(cell: str) -> str:
    """A character that plain LaTeX has no shape for is given by its Unicode number."""
    letters = " ".join(unicodedata.normalize("NFC", cell).split())
    spelled = (
        _SPELLED.get(each, each) if _IN_EVERY_FONT.match(each) else f"(U+{ord(each):04X})" for each in letters
    )
    return re.sub("-(?=-)", "-{}", "".join(spelled))
