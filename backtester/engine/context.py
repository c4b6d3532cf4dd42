"""What the strategies of one run share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from backtester.carry import SHEET_KINDS
from backtester.carry.convexity import Convexity
from backtester.carry.sheet import CarrySheet, Financing
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, to_day
from backtester.conventions.errors import BacktesterError
from backtester.engine.basis import Basis, bases_of
from backtester.engine.risk import Risk
from backtester.marketdata.valuation import Valuation

_WAITING_DAYS = 400
"""How long after the last signal an order may still be priced."""

OnEnd: TypeAlias = Literal["hold", "manage", "unwind"]


@dataclass(frozen=True)
class RunContext:
    """The data, costs and rules of a run, with its pricing sheets, which are made when first asked for."""

    valuation: Valuation
    costs: Costs
    first_day: int
    last_signal_day: int
    next_quote: bool = False
    convexity: Convexity = field(default_factory=Convexity)
    risk: Risk = field(default_factory=Risk)
    stop_day: int | None = None
    """Stops the clock here, with open trades at their marks."""
    on_end: OnEnd = "hold"
    unwind_day: int = 0
    """The period's last day with quotes, from which `on_end: unwind` closes trades."""
    marked: bool = True
    """Whether to mark and record each day. A run that wants only the trades' results need not."""
    measures_dv01: bool = True
    measures_locked_in: bool = False
    """Whether each day's record has these two figures. Each takes a second valuation."""
    sheets: dict[str, CarrySheet] = field(default_factory=dict)
    _bases: dict[str, list[Basis]] = field(default_factory=dict)
    _by_contract: dict[str, dict[str, list[Basis]]] = field(default_factory=dict)

    def on(self, valuation: Valuation, costs: Costs | None = None) -> "RunContext":
        """The same run on other marks or at other costs, which share none of its pricing."""
        return replace(
            self, valuation=valuation, costs=costs or self.costs, sheets={}, _bases={}, _by_contract={}
        )

    def sheet(self, financing: Financing) -> CarrySheet:
        if financing not in self.sheets:
            last_day = to_day(LAST_DATE) if self.on_end == "manage" else self.last_signal_day + _WAITING_DAYS
            self.sheets[financing] = self.sheet_between(financing, self.first_day, last_day)
        return self.sheets[financing]

    def sheet_between(self, financing: Financing, first_day: int, last_day: int) -> CarrySheet:
        spec = self.valuation.data.spec
        if (kind := SHEET_KINDS.get((spec.settlement, financing))) is None:
            offered = " or ".join(each for rule, each in SHEET_KINDS if rule == spec.settlement)
            raise BacktesterError(f"market {spec.name} has no {financing} financing, only {offered}")
        return kind(self.valuation, self.costs, self.convexity, first_day, last_day)

    def bases(self, financing: Financing) -> list[Basis]:
        """One for each row of the sheet."""
        if financing not in self._bases:
            self._bases[financing] = bases_of(self.sheet(financing), financing)
        return self._bases[financing]

    def bases_by_contract(self, financing: Financing) -> dict[str, list[Basis]]:
        """Each contract's bases in date order, from the start of the data and not only of the period."""
        if financing not in self._by_contract:
            earlier = bases_of(self.sheet_between(financing, 0, self.first_day - 1), financing)
            by_contract = self._by_contract[financing] = {}
            for basis in (*earlier, *self.bases(financing)):
                by_contract.setdefault(basis.contract, []).append(basis)
        return self._by_contract[financing]

    @cached_property
    def fees(self) -> list[float]:
        """The futures fee on each day, counted from `first_day`."""
        days = np.arange(self.first_day, self.valuation.data.quoted_span[1] + 1)
        return list(self.costs.on(days).fee.tolist())
