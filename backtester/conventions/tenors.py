"""Tenors in their one canonical spelling: ON, 1W, 13W, 3M, 12M."""

import re
from typing import NamedTuple

OVERNIGHT = "ON"


class Tenor(NamedTuple):
    """The length of a deposit or a swap, such as three months."""

    size: int
    unit: str
    """D, W or M. A year is 12M."""

    @classmethod
    def parse(cls, label: str) -> "Tenor":
        if label == OVERNIGHT:
            return cls(1, "D")
        if not (match := re.fullmatch(r"([1-9]\d{0,2})([DWM])", label)):
            raise ValueError(f"{label!r} is not a tenor; write it as ON, 1W or 3M")
        return cls(int(match[1]), match[2])

    @property
    def nominal_days(self) -> int:
        """The length at 30 days a month, as the papers count it."""
        return self.size * {"D": 1, "W": 7, "M": 30}[self.unit]


def by_length(label: str) -> int:
    """A sort key for tenor labels."""
    return Tenor.parse(label).nominal_days
