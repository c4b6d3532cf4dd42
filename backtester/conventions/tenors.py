"""Tenors in their one canonical spelling: ON, 1W, 13W, 3M, 12M."""

import re
from typing import NamedTuple

OVERNIGHT = "ON"
ONE_YEAR_MONTHS = 12
LONGEST_SIMPLE_DAYS = 371
"""A tenor of more nominal days pays interest before its end, so its quote is not a simple rate."""


class Tenor(NamedTuple):
    """The length of a deposit or a swap, such as three months."""

    size: int
    unit: str
    """D, W or M. A year is 12M."""

    @classmethod
    def parse(cls, label: str) -> "Tenor":
        if label == OVERNIGHT:
            return cls(1, "D")
        if not (match := re.fullmatch(r"([1-9]\d{0,2})([DWMY])", label)):
            raise ValueError(f"{label!r} is not a tenor; write it as ON, 1W, 3M or 2Y")
        size, unit = int(match[1]), match[2]
        return cls(12 * size, "M") if unit == "Y" else cls(size, unit)

    def __str__(self) -> str:
        return f"{self.size}{self.unit}"

    @property
    def nominal_days(self) -> int:
        """The length at 30 days a month, as the papers count it."""
        return self.size * {"D": 1, "W": 7, "M": 30}[self.unit]


def by_length(label: str) -> int:
    """A sort key for tenor labels."""
    return Tenor.parse(label).nominal_days


def is_long(label: str) -> bool:
    """Whether a tenor is of over a year, and so is a swap that pays once a year."""
    return by_length(label) > LONGEST_SIMPLE_DAYS


def in_years(label: str) -> str:
    """A tenor as people write it: 2Y for 24M."""
    tenor = Tenor.parse(label)
    return f"{tenor.size // 12}Y" if tenor.unit == "M" and tenor.size % 12 == 0 else label
