"""What dealing costs, and how that changes by date."""

from typing import Annotated, NamedTuple, TypeVar

import numpy as np
from pydantic import Field, field_validator

from backtester.conventions.days import Floats, Ints, to_day
from backtester.conventions.settings import Date, Settings, in_date_order

BP = 1e-4
SHORT_DAYS = 30
"""A deposit shorter than this takes the short spread."""

_Levels = TypeVar("_Levels", bound="CostLevels")
_Bp = Annotated[float, Field(ge=0, le=10_000)]


class CostLevels(Settings):
    """Costs. One that is left out keeps the market's default, or its level before a change."""

    spread_bp: _Bp | None = None
    """The borrowing rate (offer) less the lending rate (bid), on cash of 30 days or more.

    Quoted bids, or a bill's quoted bid and ask, replace it.
    """
    short_spread_bp: _Bp | None = None
    """The same under 30 days, and for every overnight roll. While it is 0, a short bill takes `spread_bp`."""
    commission_bp: _Bp | None = None
    """Paid on each cash leg, as a rate."""
    futures_fee: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """Money for each contract, to open and close it. It is paid at entry."""
    funding_spread_bp: _Bp | None = None
    """Paid over the curve on each deposit or overnight roll that borrows."""
    bill_borrow_bp: _Bp | None = None
    """The cost of borrowing a bill to sell it, charged on the proceeds."""
    futures_spread_ticks: Annotated[float, Field(ge=0, le=1000)] | None = None
    """A future's ask less its bid. Each purchase or sale pays half; a final settlement pays none."""
    repo_spread_bp: Annotated[float, Field(ge=-10_000, le=10_000)] | None = None
    """The repo rate on bills less the overnight rate, for borrower and lender alike. It may be negative."""
    swap_spread_bp: _Bp | None = None
    """The offer less the bid, on a swap of `data.swaps`. Each side pays half of it, and no commission."""


class CostChange(CostLevels):
    """New levels from a date onwards. Those that it leaves out stay as they were."""

    start: Date
    """The first day of the new levels."""


class Costs(CostLevels):
    """What dealing costs. A key that ends in `_bp` is in basis points a year.

    One that is left out has the market's default. Each default charges for the bid and ask somewhere, so
    check before you add `futures_spread_ticks` or a swap's `spread_bp` to it:

    - Up to $25 of the deposits' fee of 28. Daigler and Nurawan charge $28 for both commission and spread, and
      put the spread at one tick of $25.
    - The fee of 15 is an assumption: one tick of 0.005, which is $12.50 on a three-month contract, and $2.50
      of commission. On SR1 and ZQ it covers 72% of a tick.
    - None of `tbill`'s fee of 60, which is the commission in Dunmall.
    - All of the overnight swaps' 0.25 bp. It is an assumption, for half of a spread of 0.5 bp. So is
      `swap_spread_bp`.
    - All of the bills' 1 bp. Fleming, "Measuring Treasury Market Liquidity", finds about 0.7 bp between
      dealers on the newest bills. Older bills cost more.
    """

    changes: tuple[CostChange, ...] = ()
    """A list of later levels of the keys above, each with its `start` date.

    A trade's legs keep the costs of its entry, and an unwind pays the costs of its own day.
    """

    _in_order = field_validator("changes")(in_date_order)

    def over(self, defaults: CostLevels) -> "Costs":
        """These costs with every blank filled from `defaults`, else zero."""
        blank = [key for key in CostLevels.model_fields if getattr(self, key) is None]
        return self.model_copy(update={key: getattr(defaults, key) or 0.0 for key in blank})

    def laid_over(self, shared: "Costs") -> "Costs":
        """These costs, with each key that they leave out taken from `shared`."""
        return shared.model_copy(update={key: getattr(self, key) for key in self.model_fields_set})

    def dearer_borrowing(self, extra_bp: float) -> "Costs":
        """These costs with more to pay, at every date, for borrowing cash or a bill."""

        def raised(levels: _Levels) -> _Levels:
            given = {key: getattr(levels, key) for key in ("funding_spread_bp", "bill_borrow_bp")}
            return levels.model_copy(
                update={key: level + extra_bp for key, level in given.items() if level is not None}
            )

        return raised(self.over(CostLevels())).model_copy(
            update={"changes": tuple(map(raised, self.changes))}
        )

    def with_bill_borrowing_at(self, level_bp: float) -> "Costs":
        """These costs with one price, at every date, for borrowing a bill."""
        changes = tuple(each.model_copy(update={"bill_borrow_bp": None}) for each in self.changes)
        return self.model_copy(update={"bill_borrow_bp": level_bp, "changes": changes})

    def ever_has(self, key: str) -> bool:
        """Whether one of the costs is other than zero at any date."""
        return any(getattr(each, key) for each in (self, *self.changes))

    def on(self, days: Ints) -> "DailyCosts":
        """The levels in force on each of some days."""

        def levels(key: str) -> Floats:
            values = np.full(len(days), getattr(self, key) or 0.0)
            for change in self.changes:
                if (level := getattr(change, key)) is not None:
                    values[days >= to_day(change.start)] = level
            return values * BP if key.endswith("_bp") else values

        return DailyCosts(*map(levels, CostLevels.model_fields))


class DailyCosts(NamedTuple):
    """The costs in force on each of some days: rates as decimals, the fee in money."""

    spread: Floats
    short_spread: Floats
    commission: Floats
    fee: Floats
    funding: Floats
    bill_borrow: Floats
    spread_ticks: Floats
    repo: Floats
    swap_spread: Floats

    def half_spread(self, tick_values: Floats) -> Floats:
        """What one contract pays, in money, to cross from the quoted price to the bid or the ask."""
        return self.spread_ticks * tick_values / 2

    def at_entry(self, tick_values: Floats) -> "DailyCosts":
        """The same, with all that a new future pays counted in its fee."""
        return self._replace(fee=self.fee + self.half_spread(tick_values))
