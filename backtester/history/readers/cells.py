"""A cell as plain text, and the number in it, as people and spreadsheets write them."""

import math
import re
import unicodedata
from contextlib import suppress

import numpy as np
import orjson

from backtester.conventions.days import Floats

THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+")
_MISSING = re.compile(
    r"|\.+|-+|[\u2013\u2014?]|n[./]?[acd]\.?|nan|nat|null|nil|none|missing|<na>|no data|not available|holiday"
    r"|#n/?a.*|#(value|ref|num|null|div/0)!|#name\?"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?")
_GROUPED, _POWERS = re.compile(r"[1-9]\d{0,2}([,.' ]\d{3})+"), {"K": "e3", "M": "e6"}


def text_of(cell: object, decimal: str | None = None) -> str:
    """Full-width forms are folded, a whole number has no `.0`, and a date has no time if that is midnight."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else str(cell).replace(".", decimal or ".")
    text = str(cell).removesuffix(" 00:00:00") if not isinstance(cell, str) else cell
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip("\ufeff\u200b")
    return text.strip()


def folded(cell: str) -> str:
    """A heading or a cell as it is matched, whatever its case and spacing."""
    return " ".join(text_of(cell).casefold().split())


def parse_number(text: str, decimal: str | None = None) -> float:
    """The number in a cell; NaN for a mark of a missing value; infinity if it is neither.

    With no `decimal` a lone comma is a decimal mark, since no rate or price runs to thousands.
    """
    if decimal != "," and _NUMBER.fullmatch(text):
        return float(text)
    if _MISSING.fullmatch(text := text.casefold()):
        return math.nan
    text = text.removesuffix("%").strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].removesuffix("%")
    if decimal == "," or (decimal is None and text.rfind(",") > text.rfind(".")):
        text = text.translate(str.maketrans(",.", ".,"))
    if THOUSANDS.fullmatch(text.partition(".")[0]):
        text = text.replace(",", "")
    return float(text) if _NUMBER.fullmatch(text) else math.inf


def parse_numbers(cells: list[str], decimal: str | None = None) -> Floats:
    """`parse_number` of each cell. A column that a program wrote needs none of its rules."""
    listed = ",".join([cell or "null" for cell in cells] if "" in cells else cells).encode(errors="replace")
    if decimal != "," and not listed.replace(b"null", b"").translate(None, b"-.,0123456789"):
        with suppress(ValueError):
            numbers = np.array(orjson.loads(b"[%b]" % listed), float)
            return numbers.reshape(len(cells))  # which fails if a cell held a comma
    parsed = {cell: parse_number(cell, decimal) for cell in set(cells)}
    return np.array([parsed[cell] for cell in cells])


def is_number(cell: str) -> bool:
    return math.isfinite(parse_number(cell))


def is_missing(cell: str) -> bool:
    return math.isnan(parse_number(cell))


def parse_counts(cells: list[str]) -> Floats:
    """Whole numbers, in which a comma or a point before three digits marks thousands; or as 1.2K and 3M."""
    digits = (re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell for cell in cells)
    return parse_numbers([cell[:-1] + _POWERS[cell[-1]] if cell[-1:] in _POWERS else cell for cell in digits])
