"""What dealing costs, and how that changes by date."""

from typing import Annotated, NamedTuple, TypeVar

import numpy as np
from pydantic import Field, field_validator

from backtester.conventions.days import Floats, Ints, to_day
from backtester.conventions.settings import Date, Settings

BP = 1e-4
SHORT_DAYS = 30
"""A deposit shorter than this takes the short spread."""

_Levels = TypeVar("_Levels", bound="CostLevels")
_Bp = Annotated[float, Field(ge=0, le=10_000)]


class CostLevels(Settings):
    """Costs. One that is left out keeps the market's default, or its level before a change."""

    spread_bp: _Bp | None = None
    """The offer less the bid, on cash of 30 days or more."""
    short_spread_bp: _Bp | None = None
    """The same on cash of under 30 days, overnight included."""
    commission_bp: _Bp | None = None
    """Paid on each cash leg, as a rate."""
    futures_fee: Annotated[float, Field(ge=0, le=1e6)] | None = None
    """Money a contract for the round trip, tick spread included. Paid at entry."""
    funding_spread_bp: _Bp | None = None
    """Paid over the curve on each deposit or overnight roll that borrows."""
    bill_borrow_bp: _Bp | None = None
    """The yearly cost of borrowing a bill to sell it short."""


class CostChange(CostLevels):
    """New levels from a date onwards. Those that it leaves out stay as they were."""

    start: Date
    """The first day of the new levels."""


class Costs(CostLevels):
    """The costs at the start of a run, and any changes to them."""

    changes: tuple[CostChange, ...] = ()
    """Later levels, in date order."""

    @field_validator("changes")
    @classmethod
    def _in_order(cls, changes: tuple[CostChange, ...]) -> tuple[CostChange, ...]:
        starts = [change.start for change in changes]
        if starts != sorted(set(starts)):
            raise ValueError("list the changes in date order, one for each date")
        return changes

    def over(self, defaults: CostLevels) -> "Costs":
        """These costs with every blank filled from `defaults`, else zero."""
        blank = [key for key in CostLevels.model_fields if getattr(self, key) is None]
        return self.model_copy(update={key: getattr(defaults, key) or 0.0 for key in blank})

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
