"""The part of a gap that stands for months: a premium, and not a passing mispricing."""

import numpy as np
import pandas as pd

from backtester.analysis.causes.series import ContractDays, over_three_years, picked, unless
from backtester.carry.sheet import CarrySheet
from backtester.conventions.days import LAST_DATE, MONTH_OF, Bools, Floats, to_day

STANDING_QUOTES = 61
FEWEST_QUOTES = 30
"""A contract with fewer cannot show whether its gap stood for months."""
_BLIP_QUOTES, _MONTH_QUOTES = 5, 21
_PERSISTENT_SLOPE = 0.8
"""A gap stands in full if it is at least this share of those a month before and after."""
_NEIGHBOURS = (-3, -2, -1, 1, 2, 3)
_ALONE, _IN_COMPANY = 0.1, 0.25
"""A standing gap is no premium if its neighbours' are under the first share of it, and all premium from the
second."""


class Standing:
    """Finds what stands in the gaps of one pricing sheet. Suspect days take no part."""

    def __init__(self, sheet: CarrySheet, items: ContractDays, is_suspect: Bools) -> None:
        self._sheet, self._items, self._is_suspect = sheet, items, is_suspect
        self.is_measured: Bools = np.bincount(items.contract)[items.contract] >= FEWEST_QUOTES

    def median(self, gap: Floats) -> Floats:
        """The contract's own, over about three months centred on each day."""
        return np.nan_to_num(self._items.median_around(unless(self._is_suspect, gap), STANDING_QUOTES))

    def basis(self, gap: Floats, whole_gap: Floats) -> Floats:
        """The premium in `gap`, which is what earlier causes have left of `whole_gap`."""
        own = self.median(gap) * self._premium_share(self.median(whole_gap)) * self._persistence(gap)
        return own + self._by_distance_from_expiry(gap - own)

    def _persistence(self, gap: Floats) -> Floats:
        """How far the months before and after a day foretell its gap, from 0 to 1, over the years around it.

        A gap that only wanders has a median too, but that says little of the gap a month away.
        """
        items = self._items
        monthly = items.median_around(unless(self._is_suspect, gap), _MONTH_QUOTES)
        sides = [picked(monthly, items.find(items.contract, items.day + days, 4)) for days in (-28, 30)]
        around = pd.DataFrame(np.column_stack(sides)).mean(axis=1).to_numpy()
        years = MONTH_OF[items.day] // 12
        together, alone = (
            over_three_years(years, np.nan_to_num(around * other))[years] for other in (monthly, around)
        )
        slope = np.divide(together, alone, out=np.ones(len(gap)), where=alone > 0)
        return np.asarray(np.clip(slope / _PERSISTENT_SLOPE, 0, 1) ** 2)

    def _by_distance_from_expiry(self, gap: Floats) -> Floats:
        """What most nearby contracts showed when they were as far from expiry.

        A premium in one tenor stays where it is on the curve, and each contract passes through it in weeks.
        """
        steady = self._items.median_around(unless(self._is_suspect, gap), _BLIP_QUOTES)
        theirs = pd.DataFrame({step: self._in_neighbour(steady, step, as_far=True) for step in _NEIGHBOURS})
        in_order, count = np.sort(theirs.to_numpy(), axis=1), theirs.count(axis=1).to_numpy()
        low, high = (in_order[np.arange(len(count)), place] for place in ((count - 1) // 2, count // 2))
        # Of the two middle ones, the nearer to zero: so one neighbour's episode is never taken for a premium.
        return np.where(count >= 2, np.clip(0.0, low, high), 0.0)

    def _premium_share(self, standing: Floats) -> Floats:
        """How far each standing gap is a premium, from 0 to 1.

        A premium is paid for a risk, so it shows in the contracts on either side too: on the same day, or
        when they are as far from expiry. A gap that stands for months in one contract alone is a mispricing,
        unless a known risk could single that contract out: it spans a year end, or banks then paid for
        credit.
        """
        sizes = np.abs(
            [self._in_neighbour(standing, step, as_far) for step in (-1, 1) for as_far in (False, True)]
        )
        largest = np.nan_to_num(sizes).max(axis=0) / np.maximum(np.abs(standing), 1e-12)
        share = np.clip((largest - _ALONE) / (_IN_COMPANY - _ALONE), 0, 1)
        rows, credit_from = self._sheet.rows, self._sheet.index.credit_premium_from
        has_own_risk = MONTH_OF[rows.start] // 12 < MONTH_OF[rows.end] // 12
        has_own_risk |= rows.day >= to_day(credit_from or LAST_DATE)
        has_neighbours = (~np.isnan(sizes)).sum(axis=0) >= 2
        return np.where(has_neighbours & ~has_own_risk, share, 1.0)

    def _in_neighbour(self, values: Floats, step: int, as_far: bool) -> Floats:
        """Those of the contract `step` later: on the same day, or when it is `as_far` from its start."""
        items, starts = self._items, self._sheet.futures.term("start")
        neighbour = items.contract + step
        later_by = as_far * (starts.take(neighbour, mode="clip") - starts[items.contract])
        return picked(values, items.find(neighbour, items.day + later_by, within_days=4))
