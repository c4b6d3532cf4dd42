"""A spec and a month give a dated contract."""

from collections.abc import Iterator
from dataclasses import dataclass

from backtester.conventions.days import MONTH_START, month_number, third_wednesday, to_day
from backtester.conventions.markets import MarketSpec

MONTH_CODES = "FGHJKMNQUVXZ"
BILL_DAYS = 91
"""The usual life of the bill that is delivered."""


@dataclass(frozen=True, slots=True, eq=False)
class Contract:
    """All days are as `conventions.days` counts them."""

    name: str
    """Symbol, month code and four-digit year: EDZ1987."""
    last_day: int
    """The last trading day."""
    settles_on: int
    """The day on whose morning the final price is known."""
    start: int
    """V1: the start of the deposit or of the reference period, or the bill's delivery."""
    end: int
    """V2: the end of the deposit or the period, or the usual deliverable bill's maturity."""
    is_void: bool = False
    """Whether it expired after its rate had ceased."""
    deliverable: int = 0
    """The maturity of the bill that it delivers by default; 0 if it settles in cash."""

    def trades_on(self, day: int) -> bool:
        """A contract that settles to a morning fixing has gone by its last day's open."""
        return day <= self.last_day and day < self.settles_on


def contract_name(spec: MarketSpec, year: int, month: int) -> str:
    return f"{spec.symbol}{MONTH_CODES[month - 1]}{year}"


def contract_month(name: str) -> tuple[int, int]:
    """The year and month in a name that `contract_name` made."""
    return int(name[-4:]), MONTH_CODES.index(name[-5]) + 1


def dated_contract(spec: MarketSpec, year: int, month: int, delivery: int | None = None) -> Contract:
    """The contract of a month. A delivered one needs its `delivery` day, which follows no weekday rule."""
    name, number = contract_name(spec, year, month), month_number(year, month)

    def count_back(day: int) -> int:
        calendar = spec.trading_days
        return int(calendar.shift(day, -spec.expiry_days) if spec.expiry_days else calendar.preceding[day])

    if spec.expiry == "third_wednesday":
        last_day = settles_on = count_back(third_wednesday(number))
        start = int(spec.spot(last_day))
        end = int(spec.deposit_end(start))
    elif spec.expiry == "delivery":
        if delivery is None:
            raise ValueError(f"{name} has no delivery date; give it in the futures data's `delivery` column")
        start = settles_on = delivery
        last_day, end = count_back(delivery), delivery + BILL_DAYS
    else:
        bounds = (number, number + spec.period_months)
        start, end = (
            third_wednesday(m) if spec.expiry == "period_end" else int(MONTH_START[m]) for m in bounds
        )
        last_day, settles_on = count_back(end), end
    is_void = spec.last_expiry is not None and last_day > to_day(spec.last_expiry)
    return Contract(name, last_day, settles_on, start, end, is_void, end if spec.expiry == "delivery" else 0)


def listed_months(spec: MarketSpec, first_year: int, last_year: int) -> Iterator[tuple[int, int]]:
    """The years and months of the spec's cycle, in order."""
    step = 3 if spec.cycle == "quarterly" else 1
    return ((year, month) for year in range(first_year, last_year + 1) for month in range(step, 13, step))
