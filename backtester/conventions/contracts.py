"""Dated contracts, each made from a futures market and a month."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from backtester.conventions.days import MONTH_OF, MONTH_START, month_number, third_wednesday, to_day
from backtester.conventions.markets import FuturesMarket

MONTH_CODES = "FGHJKMNQUVXZ"
BILL_DAYS = 91
"""The usual life of the bill that is delivered."""


@dataclass(frozen=True, slots=True, eq=False)
class Contract:
    """One month of a futures market. All days are as `conventions.days` counts them."""

    market: FuturesMarket
    name: str
    """Symbol, month code and four-digit year: EDZ1987."""
    last_day: int
    """The last trading day."""
    settles_on: int
    """The day on whose morning the final price is known. For one that was converted, the day after that."""
    start: int
    """V1: the start of the deposit or of the reference period, or the bill's delivery or issue."""
    end: int
    """V2: the end of the deposit or the period, or the usual deliverable bill's maturity."""
    point_value: float
    """Money for a move of 1.00 in its price."""
    is_void: bool = False
    """Whether it expired after its rate had ceased."""
    deliverable: int = 0
    """The maturity of the bill that it delivers by default; 0 if it settles in cash."""
    entry: str = ""
    """In a run, the entry of `markets` that lists it. It settles on the rates of that name."""

    @property
    def becomes(self) -> str | None:
        """The name of the contract that the exchange converted it into, if it did."""
        if not self.is_void or (conversion := self.market.conversion) is None:
            return None
        return conversion.into_symbol + self.name.removeprefix(self.market.symbol)

    @property
    def final_day(self) -> int:
        """The last day with a price: its last trading day, or that of its conversion."""
        return self.settles_on - 1 if self.becomes else self.last_day

    def trades_on(self, day: int) -> bool:
        """A contract that settles to a morning fixing has gone by its last day's open."""
        return day <= self.last_day and day < self.settles_on


def contract_name(market: FuturesMarket, year: int, month: int) -> str:
    return f"{market.symbol}{MONTH_CODES[month - 1]}{year}"


class ContractMonth(NamedTuple):
    """The month that a contract is named for. January is 1."""

    year: int
    month: int


def contract_month(name: str) -> ContractMonth:
    """The year and month in a name that `contract_name` made."""
    return ContractMonth(int(name[-4:]), MONTH_CODES.index(name[-5]) + 1)


def dated_contract(market: FuturesMarket, year: int, month: int, delivery: int | None = None) -> Contract:
    """The contract of a month. A delivered one needs its `delivery` day, which follows no weekday rule."""
    name, number = contract_name(market, year, month), month_number(year, month)

    def count_back(day: int) -> int:
        calendar = market.trading_days
        return int(
            calendar.shift(day, -market.expiry_days) if market.expiry_days else calendar.preceding[day]
        )

    if market.expiry == "third_wednesday":
        last_day = settles_on = count_back(third_wednesday(number))
        start = int(market.index.spot(last_day))
        end = int(market.deposit_end(start))
    elif market.expiry == "delivery":
        if delivery is None:
            raise ValueError(f"{name} has no delivery date; give it in the futures data's `delivery` column")
        start = settles_on = delivery
        last_day, end = count_back(delivery), int(market.index.value_days.following[delivery + BILL_DAYS])
    elif market.expiry == "auction":
        following, thursday = market.index.fixing_days.following, third_wednesday(number) + 1
        last_day = int(market.trading_days.following[third_wednesday(number) - market.expiry_days])
        # The auction's result comes out during the day, so it is not known at that morning's open.
        settles_on, start, end = last_day + 1, int(following[thursday]), int(following[thursday + BILL_DAYS])
    else:
        bounds = (number, number + market.period_months)
        start, end = (
            third_wednesday(m) if market.expiry == "period_end" else int(MONTH_START[m]) for m in bounds
        )
        last_day, settles_on = count_back(end), end
    is_void = market.last_expiry is not None and last_day > to_day(market.last_expiry)
    if is_void and market.conversion:
        settles_on = to_day(market.conversion.date) + 1
    deliverable = end if market.expiry == "delivery" else 0
    return Contract(market, name, last_day, settles_on, start, end, market.point_value, is_void, deliverable)


def listed_months(market: FuturesMarket, first_year: int, last_year: int) -> Iterator[ContractMonth]:
    """The years and months of the market's cycle, in order."""
    step = 3 if market.cycle == "quarterly" else 1
    years, months = range(first_year, last_year + 1), range(step, 13, step)
    return (ContractMonth(year, month) for year in years for month in months)


def month_dated(market: FuturesMarket, day: int, is_expiry: bool) -> ContractMonth | None:
    """That of the contract whose last trading day this is; or else whose period, or month, it starts.

    A date may be a weekend off, as that of final settlement is. A delivered contract is its own month's.
    """
    latest = int(MONTH_OF[day])
    for number in range(latest, max(latest - market.period_months - 2, 11), -1):
        month = ContractMonth(1900 + number // 12, number % 12 + 1)
        if market.expiry == "delivery" or (not is_expiry and day == MONTH_START[latest]):
            return month
        contract = dated_contract(market, *month)
        if abs((contract.last_day if is_expiry else contract.start) - day) <= 3:
            return month
    return None
