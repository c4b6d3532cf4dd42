"""The legs of a `Package`, as a strategy asks for them. They are plain data, which the dealer prices."""

import operator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from math import isfinite

from backtester.conventions.tenors import Tenor

MOST_CONTRACTS = 10**9


def whole_contracts(contracts: int) -> int:
    """A number of contracts as an `int`. Raises `ValueError` for a fraction, zero or an absurd size."""
    try:
        if 0 < abs(number := operator.index(contracts)) <= MOST_CONTRACTS:
            return number
    except TypeError:
        pass
    raise ValueError(f"contracts must be a whole number other than zero, not {contracts!r}")


class Leg:
    """One part of a `Package`. `engine.leg_pricing` has a function that deals each kind."""


@dataclass(frozen=True)
class Future(Leg):
    """Buys or sells futures at the day's price."""

    contract: str
    contracts: int
    """Positive to buy, negative to sell."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "contracts", whole_contracts(self.contracts))


@dataclass(frozen=True)
class CashAmount(Leg):
    """A leg that lends an amount of money, or borrows it if the amount is negative."""

    amount: float

    def __post_init__(self) -> None:
        if not (isfinite(self.amount) and 0.01 <= abs(self.amount) <= 1e14):
            raise ValueError(f"amount must be money, positive or negative, not {self.amount!r}")
        object.__setattr__(self, "amount", float(self.amount))


@dataclass(frozen=True)
class SpotStarting(CashAmount):
    """A cash leg that runs from spot to a date."""

    end: date | str
    """A date, which may be ISO text, or a tenor from spot such as "3M"."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.end, date):
            object.__setattr__(self, "end", _date_or_tenor(str(self.end)))


class Deposit(SpotStarting):
    """Lends `amount` from spot to `end` at the curve's rate, after costs. A negative amount borrows."""


class OvernightRoll(SpotStarting):
    """Lends `amount` night by night from spot to `end`, at the rates that come. A negative amount borrows."""


class Swap(SpotStarting):
    """An overnight index swap from spot to `end`. A positive `amount` receives the fixed rate."""


class Bill(SpotStarting):
    """Buys `amount` of face of the bill that matures at `end`. A negative amount sells it short."""


@dataclass(frozen=True)
class FixingDeposit(CashAmount):
    """Lends `amount` over a contract's deposit period, at its final fixing. A negative amount borrows."""

    contract: str


def _date_or_tenor(text: str) -> date | str:
    with suppress(ValueError):
        Tenor.parse(text)
        return text
    try:
        return datetime.fromisoformat(text).date()
    except ValueError:
        raise ValueError(f"{text!r} is not a tenor or a date; write it as 1W, 3M or 2001-06-04") from None
