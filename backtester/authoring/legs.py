"""The legs of a `Package`, as a strategy asks for them. They are plain data, which the dealer prices."""

import operator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime
from math import isfinite
from typing import Self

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
    """Its name, such as `"EDM2001"`."""
    contracts: int
    """Positive to buy, negative to sell."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "contracts", whole_contracts(self.contracts))


@dataclass(frozen=True)
class CashAmount(Leg):
    """A leg that lends an amount of money, or borrows it if the amount is negative."""

    amount: float
    """Money. Positive lends, receives the fixed rate, or buys a bill of that face."""
    _market: str | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if not (isfinite(self.amount) and 0.01 <= abs(self.amount) <= 1e14):
            raise ValueError(f"amount must be money, positive or negative, not {self.amount!r}")
        object.__setattr__(self, "amount", float(self.amount))

    def on(self, market: str) -> Self:
        """The same leg on the curve of another entry of `markets`, and not on the strategy's own."""
        if not isinstance(market, str):
            raise ValueError(f"on takes the name of an entry of `markets`, not {market!r}")
        object.__setattr__(moved := copy(self), "_market", market)
        return moved


def market_named_by(leg: CashAmount) -> str | None:
    """The name that was given to `on`, if it was called."""
    return leg._market  # noqa: SLF001 (private to plug-ins, and not to this module)


@dataclass(frozen=True)
class SpotStarting(CashAmount):
    """A cash leg that runs from spot to a date."""

    end: date | str
    """A date, or a tenor from spot such as `"3M"`. One that is not a business day moves to the next.

    A swap's is modified following, unless it starts or ends a contract's period.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.end, date):
            object.__setattr__(self, "end", date_or_tenor(str(self.end)))


class Deposit(SpotStarting):
    """Lends `amount` from spot to `end` at the curve's rate, after costs. A negative amount borrows."""


class OvernightRoll(SpotStarting):
    """Lends `amount` night by night from spot to `end`, at the rates that come. A negative amount borrows."""


@dataclass(frozen=True)
class Swap(SpotStarting):
    """A swap to `end`, on the overnight rate or as in `data.swaps`. A positive `amount` receives fixed."""

    start: date | str | None = None
    """A date or a tenor from spot, for a forward-starting swap. By default it starts at spot."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.start, date | None):
            object.__setattr__(self, "start", date_or_tenor(str(self.start)))


class Bill(SpotStarting):
    """Buys `amount` of face of the bill that matures at `end`. A negative amount sells it short."""


@dataclass(frozen=True)
class FixingDeposit(CashAmount):
    """Lends `amount` over a contract's deposit period, at its final fixing. A negative amount borrows."""

    contract: str
    """The future whose period and final fixing it takes."""


@dataclass(frozen=True)
class ResetDeposit(CashAmount):
    """In a strip's package: lends `amount` from `start` to `end`, at the term fixing for that start."""

    start: date
    end: date


def date_or_tenor(text: str) -> date | str:
    with suppress(ValueError):
        Tenor.parse(text)
        return text
    try:
        return datetime.fromisoformat(text).date()
    except ValueError:
        raise ValueError(f"{text!r} is not a tenor or a date; write it as 1W, 3M or 2001-06-04") from None
