"""A run's curves and fixings by name, apart from the futures that settle on them."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property

from backtester.conventions.indices import CurveKind, RateIndex
from backtester.marketdata.bill_curves import BillCurves, SingleBills
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.discounting import Discounting
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.tables import RateHistory
from backtester.marketdata.tenor_curves import DepositCurves, SwapCurves

CURVES_BY_TENOR: dict[CurveKind, type[CashCurves]] = {
    "deposit": DepositCurves,
    "swap": SwapCurves,
    "bill": BillCurves,
}


@dataclass(frozen=True)
class CashTerms:
    """The conventions on which an entry of `markets` deals cash, and the curves that value it."""

    index: RateIndex
    entry: str
    """The name of the rates that its legs are dealt at, float on and are projected by."""
    discounted_on: str
    """The name of the curve that discounts them."""


class Rates:
    """Every curve and set of fixings of a run, each under the name of its entry in the config.

    Two entries on one index may each have their own. `rates[name]` gives discount factors and growth.
    """

    def __init__(self, sources: Mapping[str, tuple[RateHistory, Interpolation]]) -> None:
        first_day = min(history.first_quoted_day for history, _ in sources.values())
        self.fixings = {name: Fixings(history, first_day) for name, (history, _) in sources.items()}
        self.curves: dict[str, CashCurves] = {}
        for name, (history, interpolation) in sources.items():
            kind = CURVES_BY_TENOR[history.index.curve] if history.bills is None else SingleBills
            self.curves[name] = kind(history, self.fixings[name], interpolation)
        self.terms = {name: CashTerms(cash.index, name, name) for name, cash in self.curves.items()}

    def __getitem__(self, name: str) -> Discounting:
        return self._discounting[name]

    def shifted(self, shift: float) -> "Rates":
        """The scenario in which every rate that is not yet fixed is higher by `shift`, a decimal."""
        shifted = copy(self)
        shifted._discounting = self._shifted_by(shift)  # noqa: SLF001 (a copy of this same object)
        return shifted

    @cached_property
    def _discounting(self) -> dict[str, Discounting]:
        return self._shifted_by(0.0)

    def _shifted_by(self, shift: float) -> dict[str, Discounting]:
        return {name: Discounting(cash, self.fixings[name], shift) for name, cash in self.curves.items()}
