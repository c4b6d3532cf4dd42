"""A run's curves and fixings by name, apart from the futures that settle on them."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cache, partial

from backtester.conventions.days import Floats
from backtester.conventions.indices import CurveKind, RateIndex
from backtester.marketdata.bill_curves import BillCurves, SingleBills
from backtester.marketdata.cash_curves import CashCurves
from backtester.marketdata.discounting import Discounting, Tilted
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.tables import RateHistory
from backtester.marketdata.tenor_curves import DepositCurves, SwapCurves
from backtester.marketdata.term_swap_curves import TermSwapCurves, swaps_of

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
    discounted_on: str
    projected_on: str
    """The names of the curve that discounts its legs, and of the rates at which they are dealt and float."""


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
        self.terms = {name: CashTerms(cash.index, name, name, name) for name, cash in self.curves.items()}
        self.swap_terms: dict[str, CashTerms] = {}
        """Of the entries that have `data.swaps`."""
        self._discounting_by, self._shift = cache(self._discounting_by_name), 0.0
        for name, (history, _) in sources.items():
            if history.swaps is not None:
                self._add_swaps(name, history)

    def _add_swaps(self, entry: str, history: RateHistory) -> None:
        other, own = history.discounted_on, swaps_of(entry)
        discounting = partial(self._discounting_by, other) if other else None
        self.curves[entry].swaps = swaps = TermSwapCurves(
            history, self.fixings[entry], self.curves[entry].interpolation, discounting
        )
        swaps.resets = self.curves[entry].resets
        self.swap_terms[entry] = CashTerms(history.index, entry, other or own, own)

    def __getitem__(self, name: str) -> Discounting:
        return self._discounting_by(name, self._shift)

    def shifted(self, shift: float) -> "Rates":
        """The scenario in which every rate that is not yet fixed is higher by `shift`, a decimal."""
        shifted = copy(self)
        shifted._shift = shift  # noqa: SLF001 (a copy of this same object)
        return shifted

    def tilted(self, day: int, added: Callable[[str], Floats]) -> "Rates":
        """The scenario that adds to the log growth of one day's curves, by their names."""
        other = copy(self)
        other._discounting_by = cache(lambda name, _: Tilted(self[name], day, added(name)))  # noqa: SLF001
        return other

    def _discounting_by_name(self, name: str, shift: float) -> Discounting:
        entry = name if name in self.curves else name.rpartition(".")[0]
        cash = self.curves[entry] if name == entry else self.curves[entry].swaps
        assert cash is not None
        return Discounting(cash, self.fixings[entry], shift)
