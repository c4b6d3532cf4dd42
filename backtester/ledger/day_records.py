"""How a ledger stood at each day's settlement."""

from typing import Any, NamedTuple


class DayRecord(NamedTuple):
    """A ledger at one day's settlement."""

    day: int
    cash_cents: int
    interest_cents: int
    """The part of cash that is interest on cash."""
    unpaid_value: float
    """The worth of open trades that cash does not yet show."""
    gross_notional: float
    margined_contracts: int
    is_stale: bool
    """Whether any of that worth rests on a carried mark."""
    dv01: float
    locked_in: float
    """What hedged futures have still to gain. This and `dv01` are 0 unless the run measures them."""


_WIDTH = len(DayRecord._fields)


class DayRecords:
    """A `DayRecord` for each day so far. `marking.record_day` adds them, and the analysis reads them."""

    __slots__ = ("cells",)

    def __init__(self) -> None:
        self.cells: list[Any] = []
        """Each day's fields in turn, in one list, so that the clock makes no object for a day."""

    @property
    def last(self) -> DayRecord | None:
        return DayRecord._make(self.cells[-_WIDTH:]) if self.cells else None

    def column(self, field: str) -> list[Any]:
        """One field's value on each day."""
        return self.cells[DayRecord._fields.index(field) :: _WIDTH]
