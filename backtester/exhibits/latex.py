"""A table as LaTeX that compiles with no package. Every cell stays text."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from backtester.exhibits.tables import table_of
from backtester.wording.labels import in_words

_ROWS_A_PAGE = 40
"""A `tabular` cannot cross a page, so a longer table is several."""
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
    rows = [
        _row(
            re.sub("^-", "$-$", cell) if is_figure else _text(cell)
            for cell, is_figure in zip(row, is_numeric, strict=True)
        )
        for row in table.rows
    ]
    head = [
        rf"\noindent\begin{{tabular}}{{{''.join('lr'[each] for each in is_numeric)}}}",
        r"\hline",
        _row(map(_text, headings)),
        r"\hline",
    ]
    noted = [rf"\multicolumn{{{len(headings)}}}{{l}}{{{_text(note)}}} \\"] if note else []
    pages = (rows[first : first + _ROWS_A_PAGE] for first in range(0, len(rows) or 1, _ROWS_A_PAGE))
    return "\n".join("\n".join([*head, *page, r"\hline", *noted, r"\end{tabular}", ""]) for page in pages)


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(cell: str) -> str:
    """A character that plain LaTeX has no shape for is given by its Unicode number."""
    letters = " ".join(unicodedata.normalize("NFC", cell).split())
    spelled = (
        _SPELLED.get(each, each) if _IN_EVERY_FONT.match(each) else f"(U+{ord(each):04X})" for each in letters
    )
    return re.sub("-(?=-)", "-{}", "".join(spelled))
