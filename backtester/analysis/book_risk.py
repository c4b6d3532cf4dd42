"""What the open trades gain if rates move, by repricing them.

A future that is hedged moves as its curve's price for it does. A bare one moves by the mean shift over the
nights that are left in its period.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property

import numpy as np
import pandas as pd

from backtester.conventions.contracts import Contract
from backtester.conventions.costs import BP
from backtester.conventions.days import Bools, Floats
from backtester.conventions.tenors import OVERNIGHT, Tenor, in_years
from backtester.ledger.books import Books
from backtester.ledger.claims import Certain, Claim
from backtester.ledger.trade_values import futures_dv01
from backtester.marketdata.marking_curves import NEAR_ENOUGH_DAYS
from backtester.marketdata.policy_path import meetings_ahead
from backtester.marketdata.quote_shifts import QuoteShifts
from backtester.marketdata.valuation import Valuation

RISK_COLUMNS = ["kind", "bucket", "dv01"]
CASH_LEGS = "cash legs"
TWIST_DAYS = 730
"""A twist of 1 bp lowers tonight's rate by a half, and raises by a half the rates from so many days on."""
_USUAL_TENORS = [Tenor(months, "M") for months in (1, 3, 6, 9, 12, 18, 24, 36, 48, 60, 84, 120, 360, 600)]
"""The buckets of what no quoted tenor values."""
_NEVER = 10**6

_Added = Callable[[str], Floats]
"""By a curve's name, what a scenario adds to its log growth from today to each day."""


class BookRisk:
    """One desk's open trades, netted as its books stand."""

    def __init__(self, books: Books, shifts: QuoteShifts) -> None:
        self._shifts = shifts
        self._valuation, self._day = valuation, day = books.valuation, books.day
        self._futures: dict[tuple[Contract, str], Floats] = defaultdict(lambda: np.zeros(2))
        """By contract and the curve of its hedge: the contracts that are held, and those that are hedged."""
        owed: dict[Claim, dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
        for trade in books.open_trades:
            for leg in (each for each in trade.futures if each.held_on(day)):
                self._futures[leg.contract, leg.curve] += np.multiply(leg.held_on(day), [1, leg.hedged])
            for each in trade.unpaid(valuation, day):
                owed[Certain(each.leg.terms.discounted_on)][0, each.day] += each.fixed
                if each.claim is not None:
                    owed[each.claim][each.start, each.day] += each.units
        self._owed = {
            claim: (*np.array(list(own)).T, np.array(list(own.values()))) for claim, own in owed.items()
        }
        last = max(
            [day, *(end for own in owed.values() for _, end in own), *(c.end for c, _ in self._futures)]
        )
        self._ends = np.arange(day, last + 2 * NEAR_ENOUGH_DAYS)
        self.meetings: dict[dt.date, int] = {}
        """Those ahead in any market, each with the day on which it takes effect."""
        for name in valuation.data.sources:
            self.meetings = meetings_ahead(valuation.data.of(name), day) | self.meetings

    def buckets(self) -> Iterator[tuple[str, str, int, float]]:
        """Each kind of bucket, its name, its place in time and its DV01. Each kind sums to the parallel DV01.

        For that, the tenors and the meetings are raised one after another, and each is given what it adds.
        """
        if not self._futures and not self._owed:
            return
        for (contract, curve), (held, hedged) in self._futures.items():
            dv01 = futures_dv01(self._valuation, contract, self._day, held, hedged, curve)
            yield "contract", contract.name, contract.end, float(dv01)
        if self._owed:
            gain = self._cash_value(self._under(self._one_bp)) - self._cash_value(self._valuation)
            yield "contract", CASH_LEGS, _NEVER, gain
        so_far = 0.0
        for tenor in self._tenors:
            gain, label = self._gain_up_to(tenor), OVERNIGHT if tenor.nominal_days == 1 else str(tenor)
            yield (
                "tenor",
                in_years(label) if tenor.nominal_days > 360 else label,
                tenor.nominal_days,
                gain - so_far,
            )
            so_far = gain
        so_far, starts = 0.0, {"now": 0} | {str(date): day for date, day in sorted(self.meetings.items())}
        for (label, start), end in zip(starts.items(), [*list(starts.values())[1:], _NEVER], strict=True):
            gain = self._gain(self._before(end), self._mean_of(self._ends < end))
            yield "meeting", label, start, gain - so_far
            so_far = gain

    def scenario(self, parallel_bp: float, twist_bp: float, steps_bp: Mapping[dt.date, float]) -> float:
        """The parallel shift is of the quotes. The twist and the meetings' steps are of each night's rate."""
        nightly_bp = twist_bp * (np.minimum((self._ends - self._day) / TWIST_DAYS, 1) - 0.5)
        for date, size in steps_bp.items():
            nightly_bp += size * (self._ends >= self.meetings.get(date, np.inf))
        summed = np.append(0, np.cumsum(nightly_bp * BP)[:-1])

        def added(name: str) -> Floats:
            own: Floats = summed / self._valuation.rates[name].year_days
            return own + self._all_by(parallel_bp * BP)(name) if parallel_bp else own

        return self._gain(added, self._mean_of(nightly_bp + parallel_bp))

    def _all_by(self, shift: float) -> _Added:
        return cache(lambda name: self._shifts.of_all(shift, name, self._ends))

    @cached_property
    def _one_bp(self) -> _Added:
        return self._all_by(BP)

    @cached_property
    def _tenors(self) -> list[Tenor]:
        """Those that are quoted, and the usual ones where no quoted tenor reaches."""
        quoted = {tenor.nominal_days: tenor for tenor in sorted(self._shifts.tenors)}
        is_by_time = any(not self._is_reached(contract) for contract, _ in self._futures) or not quoted
        usual = {tenor.nominal_days: tenor for tenor in _USUAL_TENORS if is_by_time}
        return [tenor for _, tenor in sorted(({1: Tenor(1, "D")} | usual | quoted).items())]

    def _gain_up_to(self, tenor: Tenor) -> float:
        """With each quote up to this tenor 1 bp higher. What no quote values moves until the tenor's end."""
        end = self._day + round(tenor.nominal_days * 365 / 360) if tenor != self._tenors[-1] else _NEVER
        quotes = cache(lambda name: self._shifts.up_to(tenor, BP, name, self._ends))
        by_time = self._mean_of(self._ends < end)

        def added(name: str) -> Floats:
            return (self._before(end) if self._valuation.rates[name].cash.table is None else quotes)(name)

        moved, all_moved = self._under(added), self._under(self._one_bp)

        def bare_bp(contract: Contract) -> float:
            if not self._is_reached(contract):
                return by_time(contract)
            part, whole = (self._move(contract, contract.entry, each) for each in (moved, all_moved))
            return part / whole if whole else 1.0

        return self._gain(added, bare_bp)

    def _is_reached(self, contract: Contract) -> bool:
        cash = self._valuation.rates.curves[contract.entry]
        if cash.table is None or not cash.is_usable[cash.days <= self._day].any():
            return False
        return bool(cash.last_maturity[cash.marking_row(self._day)] + NEAR_ENOUGH_DAYS >= contract.end)

    def _before(self, end: int) -> _Added:
        """The part of a parallel rise of 1 bp that falls on the nights before a day."""
        return lambda name: self._one_bp(name)[np.clip(self._ends, None, max(end, self._day)) - self._day]

    def _mean_of(self, nightly_bp: Floats | Bools) -> Callable[[Contract], float]:
        def of_contract(contract: Contract) -> float:
            nights = nightly_bp[max(contract.start - self._day, 0) : max(contract.end - self._day, 1)]
            return float(nights.mean())

        return of_contract

    def _gain(self, added: _Added, bare_bp: Callable[[Contract], float]) -> float:
        moved = self._under(added)
        gain = self._cash_value(moved) - self._cash_value(self._valuation)
        for (contract, curve), (held, hedged) in self._futures.items():
            gain += futures_dv01(self._valuation, contract, self._day, held - hedged) * bare_bp(contract)
            if hedged:
                gain -= hedged * contract.point_value * 100 * self._move(contract, curve, moved)
        return float(gain)

    def _under(self, added: _Added) -> Valuation:
        return self._valuation.under(self._valuation.rates.tilted(self._day, added))

    def _cash_value(self, valuation: Valuation) -> float:
        values = (
            units @ claim.value(valuation, np.full(len(ends), self._day), starts, ends)
            for claim, (starts, ends, units) in self._owed.items()
        )
        return float(sum(values))

    def _move(self, contract: Contract, curve: str, moved: Valuation) -> float:
        """Of the rate that a curve implies for a contract."""
        days, rates = np.array([self._day]), []
        for each in (self._valuation, moved):
            near, far = (1 / each.rates[curve].discount(days, end) for end in (contract.start, contract.end))
            rates.append(each.data.settlement(contract).implied_rate(contract, days, near, far).item())
        return float(rates[1] - rates[0])


def risk_table(risks: Iterable[BookRisk]) -> pd.DataFrame:
    """The desks' buckets together, without any that has no risk."""
    rows = pd.DataFrame(
        [row for each in risks for row in each.buckets()], columns=["kind", "bucket", "place", "dv01"]
    )
    rows["order"] = rows["kind"].map({"contract": 0, "tenor": 1, "meeting": 2})
    sums = rows.groupby(["order", "place", "kind", "bucket"], as_index=False)["dv01"].sum()
    sums["dv01"] = sums["dv01"].astype(float).round(4)
    return pd.DataFrame(sums[sums["dv01"] != 0], columns=RISK_COLUMNS).reset_index(drop=True)


def usual_scenarios(risks: list[BookRisk]) -> pd.DataFrame:
    """A row for each of a few moves: its `kind`, the `meeting` of any step, `size_bp` and `gain`."""
    meetings = sorted({date for each in risks for date in each.meetings})[:3]
    moves: list[tuple[str, dt.date | None, int]] = [("parallel", None, size) for size in (-100, -25, 25, 100)]
    moves += [("twist", None, size) for size in (-25, 25)]
    moves += [("meeting", date, size) for date in meetings for size in (-25, 25)]
    rows = []
    for kind, date, size in moves:
        sizes = size * (kind == "parallel"), size * (kind == "twist"), {date: size} if date else {}
        rows.append((kind, date, size, round(sum(each.scenario(*sizes) for each in risks), 2) + 0.0))
    return pd.DataFrame(rows, columns=["kind", "meeting", "size_bp", "gain"])
