"""The pricing sheets of one run, each made when it is first asked for."""

from dataclasses import dataclass, field
from functools import cached_property

from backtester.carry.bills import BillSheet, RepoBillSheet
from backtester.carry.deposits import RolledDepositSheet, TermDepositSheet
from backtester.carry.sheet import CarrySheet, Financing, Pricing
from backtester.carry.swaps import CompoundedSwapSheet, MeanSwapSheet
from backtester.carry.tenor_strips import StripSheet
from backtester.conventions.errors import BacktesterError
from backtester.conventions.markets import SettlementRule

SHEET_KINDS: dict[SettlementRule, dict[Financing, type[CarrySheet]]] = {
    "term_fixing": {"term": TermDepositSheet, "overnight": RolledDepositSheet},
    "compounded": {"term": CompoundedSwapSheet},
    "mean": {"term": MeanSwapSheet},
    "delivery": {"term": BillSheet, "overnight": RepoBillSheet},
    "auction": {"term": BillSheet, "overnight": RepoBillSheet},
}
"""The hedges that each settlement rule has, by financing."""


def make_sheet(pricing: Pricing, financing: Financing, first_day: int, last_day: int) -> CarrySheet:
    """Raises `BacktesterError` if the market has no hedge with this financing."""
    market = pricing.valuation.data.futures[pricing.entry].market
    kinds = SHEET_KINDS[market.settlement]
    if financing not in kinds:
        raise BacktesterError(f"market {market.name} has no {financing} financing, only {' or '.join(kinds)}")
    return kinds[financing](pricing, first_day, last_day)


@dataclass(frozen=True)
class CarrySheets:
    """One market's sheets over a span of days, by financing. The view and the dealer read the same ones."""

    pricing: Pricing
    first_day: int
    last_day: int
    _made: dict[Financing, CarrySheet] = field(default_factory=dict, init=False)

    def __getitem__(self, financing: Financing) -> CarrySheet:
        if financing not in self._made:
            self._made[financing] = make_sheet(self.pricing, financing, self.first_day, self.last_day)
        return self._made[financing]

    @cached_property
    def strips(self) -> StripSheet:
        return StripSheet(self.pricing, self.first_day, self.last_day)


def sheets_of(pricing: Pricing, first_day: int, last_day: int) -> CarrySheets:
    """The last few are kept with the data, since a run's replays and a sweep's points often have the same."""
    kept = pricing.valuation.recent_sheets
    sheets: CarrySheets = kept.pop(key := (pricing, first_day, last_day), None) or CarrySheets(*key)
    kept[key] = sheets
    if len(kept) > 2 * len(pricing.valuation.timing):
        del kept[next(iter(kept))]
    return sheets
