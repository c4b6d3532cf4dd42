"""Tenors in their one canonical spelling: ON, 1W, 13W, 3M, 12M."""

import re
from typing import NamedTuple

OVERNIGHT = "ON"
ONE_YEAR_MONTHS = 12
LONGEST_SIMPLE_DAYS = 371
"""A tenor of more nominal days pays interest before its end, so its quote is not a simple rate."""
_MONTH_DAYS = 30.4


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


def are_alike(first: str, second: str) -> bool:
    """Whether two tenors are names for one term, as 3M and 13W are."""
    return abs(by_length(first) - by_length(second)) <= 0.07 * by_length(first) + 0.5


def tenor_of_size(size: float, unit: str) -> str | None:
    """So many D, W, M or Y, in the longest unit of which that is a whole number. Days never make a month."""
    weeks = size * {"D": 1 / 7, "W": 1, "M": 52 / 12, "Y": 52}[unit]
    months = size * {"M": 1, "Y": 12}.get(unit, 0)
    for name, count in (("M", months), ("W", weeks), ("D", 7 * weeks if unit == "D" or weeks < 1 else 0)):
        if abs(count - round(count)) < (0.05 if name == "M" else 0.1) and 0 < round(count) < 1000:
            return OVERNIGHT if (round(count), name) == (1, "D") else f"{round(count)}{name}"
    return None


def bare_tenors(sizes: dict[str, float], units: str | None, are_bills: bool) -> dict[str, str]:
    """The tenor of each number, in days, weeks, months or years. But for bills, 30 or 31 days are a month.

    With no units they are days, if each is a usual tenor's and one of them could be no months or years.
    """
    months = {key: round(size / _MONTH_DAYS) for key, size in sizes.items()}
    months = {key: n for key, n in months.items() if n and abs(sizes[key] - n * _MONTH_DAYS) < 1.5 + 0.4 * n}
    are_usual = all(key in months or size % 7 == 0 or size == 1 for key, size in sizes.items())
    if not units and not (are_usual and any(size > 50 and size % 12 for size in sizes.values())):
        return {}
    unit = (units or "days")[0].upper()
    tenors = {key: tenor for key, size in sizes.items() if (tenor := tenor_of_size(size, unit))}
    return tenors | ({key: f"{n}M" for key, n in months.items()} if unit == "D" and not are_bills else {})
