"""The sheet of quoted swaps or deposits against the strips of futures that cover them.

One who is long the strip pays the quoted rate. Rates are decimals.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from backtester.carry.convexity import Periods
from backtester.carry.sheet import LONG, SHORT, Pricing
from backtester.carry.strips import RISK_SD, whole_contracts_of
from backtester.conventions.costs import BP
from backtester.conventions.days import Bools, Floats, Ints
from backtester.marketdata.charges import Charges
from backtester.marketdata.flagged import Flagged
from backtester.marketdata.series import ContractDays
from backtester.marketdata.strip_rates import TenorRates
from backtester.pricing.forwards import growth
from backtester.pricing.mismatch import Exposures, mismatch

_KEPT_SIZINGS = 64
"""An order is sized to be checked, and again to be dealt."""


class Sized(NamedTuple):
    """One row's strip in whole contracts, for a notional."""

    contracts: dict[str, int]
    """By name, nearest first, for the long side."""
    promised: float
    remainder_dv01: float
    """What the long side gains if rates rise by 1 bp, since its contracts are whole."""
    risk: float
    """Two standard deviations of its result about its promise."""


class StripSheet:
    """A row for each day and tenor that has a strip, in that order, from that day's knowledge alone."""

    def __init__(self, pricing: Pricing, first_day: int, last_day: int) -> None:
        self.pricing, self.entry, self.quotes = (
            pricing,
            pricing.entry,
            pricing.valuation.data.of(pricing.entry),
        )
        self.rates = rates = pricing.valuation.strip_rates(pricing.entry)
        self.labels = list(rates.tenors)
        self._tenors: list[TenorRates] = [
            each.where((self._days_of(each) >= first_day) & (self._days_of(each) <= last_day))
            for each in rates.tenors.values()
        ]
        day, bias = self._joined(self._days_of, int), self._joined(self._bias)
        priced = np.flatnonzero(
            ~np.isnan(bias + sum(self._joined(self._break_even(each)) for each in (LONG, SHORT)))
        )
        self._order = priced[np.argsort(day[priced], kind="stable")]
        self.day, self.bias = day[self._order], bias[self._order]
        counts = [len(each.row) for each in self._tenors]
        self.tenor: Ints = np.repeat(np.arange(len(counts)), np.array(counts, int))[self._order]
        """Each row's place in `labels`."""
        self._place = self.column(lambda each: np.arange(len(each.row)), int)
        self.spot, self.end = (
            self.column(lambda each: each.dates[:, 0], int),
            self.column(lambda each: each.dates[:, -1], int),
        )
        self.quoted, self.strip, self.locked, self.doubt, self.years = (
            self.column(attrgetter(name)) for name in ("quoted", "strip", "locked", "doubt", "years")
        )
        self.fee = self.column(self._fees)
        """Money a contract."""
        contracts = self.column(lambda each: np.abs(each.exposure).cumsum(axis=1)[:, -1]) * self._per_unit
        self.break_even = {side: self.column(self._break_even(side)) for side in (LONG, SHORT)}
        """By side, the locked rate at which the cash legs' costs are paid."""
        fees, doubt = contracts * self.fee / self.years, pricing.doubt_sd * self.doubt
        self.upper = self.break_even[LONG] + fees + doubt + self.bias
        self.lower = self.break_even[SHORT] - fees - doubt + self.bias
        self.sized = lru_cache(_KEPT_SIZINGS)(self._sized)
        days, firsts = np.unique(self.day, return_index=True)
        bounds = [*firsts.tolist(), len(self.day)]
        self.rows_on = dict(zip(days.tolist(), map(range, bounds, bounds[1:]), strict=True))

    def row(self, day: int, tenor: str) -> int | None:
        return next((row for row in self.rows_on.get(day, ()) if self.labels[self.tenor[row]] == tenor), None)

    def terms(self, row: int) -> TenorRates:
        """One row's dates and exposures, each with no axis for the day."""
        return self._tenors[int(self.tenor[row])].where(self._place[row])

    def gross_gap(self, rows: Ints, sides: Ints) -> Floats:
        """What one unit of notional locks in before costs."""
        return np.asarray(sides * self.years[rows] * (self.locked[rows] - self.quoted[rows]))

    def _sized(self, row: int, side: int, notional: float) -> Sized:
        terms, chain, day = self.terms(row), self.rates.chain, self.day[row]
        assert chain is not None
        wanted = notional * terms.exposure * self._per_unit
        # The next contract says where the rate steps. Later ones barely do, and would keep the trade open.
        last = min(np.flatnonzero(terms.needs).max(initial=0) + 1, len(wanted) - 1)
        wanted[last], wanted[last + 1 :] = wanted[last:].sum(), 0
        whole = whole_contracts_of(wanted)
        names, gain = chain.names[terms.row], side * terms.years * (terms.locked - self.break_even[side][row])
        ours = self._exposures(day, terms.dates[:-1], terms.dates[1:], notional * terms.cash_exposure)
        if self.rates.kind == "deposit":
            ours.amounts[0, 0] = 0  # the first period is lent at today's rate, whichever day fixes for spot
        used = slice(np.flatnonzero(whole).max(initial=0) + 1)
        spans = chain.starts[terms.row, used], chain.ends[terms.row, used]
        theirs, today = self._exposures(day, *spans, whole[used] / self._per_unit), np.zeros((1, 1), np.int64)
        missed = mismatch(ours, theirs, float(terms.quoted)).item() * self.pricing.convexity.risk_volatility
        held = whole != 0
        return Sized(
            dict(zip(names[held].tolist(), whole[held].tolist(), strict=True)),
            float(notional * gain - np.abs(whole).sum() * self.fee[row]),
            (ours.unfixed(today) - theirs.unfixed(today)).item() * BP,
            RISK_SD * float(np.hypot(missed, notional * terms.years * terms.doubt)),
        )

    def rolled(self, row: int, side: int) -> Floats:
        """What one unit that is lent again at each fixing comes to by each reset, at the futures' rates."""
        return np.asarray(self._rolled(self._tenors[self.tenor[row]].where(self._place[[row]]), side)[0, :-1])

    def rests_on(self, flagged: Flagged) -> Bools:
        """Whether each row's quote, or the price of a future that it needs, is among these."""
        if (chain := self.rates.chain) is None:
            return np.zeros(0, bool)
        is_among, none = chain.are_among(flagged), np.full(len(self.day), -1)
        is_flagged = self.column(lambda each: (is_among[each.row] & each.needs).any(axis=1), bool)
        is_flagged |= (flagged.of_swaps or flagged).behind_rows(self.day, none, [self.end - self.spot])
        if self.rates.kind != "overnight_swap":
            first = self.quotes.futures.market.deposit_end(self.spot) - self.spot
            is_flagged |= flagged.behind_rows(self.day, none, [first])
        return np.asarray(is_flagged)

    def weighted(self, of_futures: Callable[[Periods], Floats]) -> Callable[[TenorRates], Floats]:
        """From a figure of each future's rate, one of each strip's, by how that moves with each."""

        def of_strips(tenor: TenorRates) -> Floats:
            chain, (rows, places) = self.rates.chain, np.nonzero(tenor.exposure)
            assert chain is not None
            at, exposure = (tenor.row[rows], places), tenor.exposure[rows, places]
            if not len(rows):
                return np.zeros(len(tenor.row))
            each = of_futures(Periods(chain.days[at[0]], chain.starts[at], chain.ends[at], chain.rates[at]))
            # A future that only shapes the curve may lie beyond the year for which no volatility is needed.
            each = np.where(tenor.needs[rows, places], each, np.nan_to_num(each))
            return np.asarray(np.bincount(rows, exposure * each, len(tenor.row)) / tenor.annuity)

        return of_strips

    def column(self, of_tenor: Callable[[TenorRates], Any], kind: type = float) -> Any:
        """A figure of each tenor's days, by row."""
        return self._joined(of_tenor, kind)[self._order]

    @cached_property
    def items(self) -> ContractDays:
        """Finds rows by their tenors' numbers and days."""
        return ContractDays(self.tenor, self.day)

    @property
    def _per_unit(self) -> float:
        """The contracts in one unit of money for each unit of rate."""
        return BP / self.quotes.futures.market.bp_value

    def _joined(self, of_tenor: Callable[[TenorRates], Any], kind: type = float) -> Any:
        return np.concatenate([np.zeros(0, kind), *map(of_tenor, self._tenors)])

    def _days_of(self, tenor: TenorRates) -> Ints:
        assert self.rates.chain is not None
        return self.rates.chain.days[tenor.row]

    def _exposures(self, day: int, starts: Ints, ends: Ints, amounts: Floats) -> Exposures:
        """A period on a term fixing is exposed in full until that fixing, and not at all after it."""
        if self.rates.kind != "overnight_swap":
            ends = self.quotes.cash.resets.fixed_on[starts]
            starts = ends - 1
        return Exposures((starts - day)[None], (ends - day)[None], amounts[None])

    def _bias(self, tenor: TenorRates) -> Floats:
        quotes = self.quotes._replace(cash=self.rates.curves)
        return self.weighted(partial(self.pricing.convexity.bias, quotes))(tenor)

    def _fees(self, tenor: TenorRates) -> Floats:
        days = self._days_of(tenor)
        return self.pricing.costs.on(days).at_entry(self.quotes.futures.market.tick_values(days)).fee

    def _charges(self, tenor: TenorRates) -> Charges:
        days = self._days_of(tenor)
        return Charges(self.quotes.cash, self.quotes.cash.dealing_row(days), self.pricing.costs.on(days))

    def _break_even(self, side: int) -> Callable[[TenorRates], Floats]:
        def of_tenor(tenor: TenorRates) -> Floats:
            charges, days = self._charges(tenor), tenor.dates[:, -1] - tenor.dates[:, 0]
            if self.rates.kind == "term_swap":
                return np.asarray(charges.term_swap().applied(tenor.quoted, -side))
            if self.rates.kind == "overnight_swap":
                return np.asarray(charges.swap_or_bill(-side, days).applied(tenor.quoted, -side))
            lost_on_the_way = tenor.locked - (self._rolled(tenor, side)[:, -1] - 1) / tenor.years
            return np.asarray(charges.deposit(-side, days).applied(tenor.quoted, -side) + lost_on_the_way)

        return of_tenor

    def _rolled(self, tenor: TenorRates, side: int) -> Floats:
        """By day and period, after costs."""
        days = np.diff(tenor.dates)
        spread = self._charges(tenor).deposit(side, days[:, 0]).as_spread(side)
        grown = growth(tenor.forwards + spread[:, None], days, self.quotes.cash.index.year_days)
        return np.asarray(np.cumprod(grown, axis=1))
