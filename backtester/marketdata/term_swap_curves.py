"""The curve on which a term fixing is projected: through that day's fixing, and the swaps against it."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from backtester.conventions.days import Bools, Floats, Ints, to_days
from backtester.conventions.tenors import Tenor
from backtester.conventions.term_swaps import fixed_years, reset_days
from backtester.marketdata.discounting import Discounting
from backtester.marketdata.fixings import FRESH_DAYS, Fixings
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.marking_curves import NEAR_ENOUGH_DAYS
from backtester.marketdata.tables import RateHistory
from backtester.marketdata.tenor_curves import TenorCurves
from backtester.pricing.curves import Curves, Knots
from backtester.pricing.term_swaps import bend, solve_last_growth

_SMOOTHING_PASSES = 4
"""The bends move the points a little, and so themselves. Each pass leaves under a hundredth of the error."""


def swaps_of(entry: str) -> str:
    """The name of an entry's curve of swaps. No entry can have it, since none has a dot."""
    return f"{entry}.swaps"


@dataclass(frozen=True)
class _Projection:
    """Log-linear curves from spot through their points, which are bent between them if `is_smooth`."""

    knots: Knots
    year_days: int
    is_smooth: bool

    def rate(self, rows: Ints, days: Ints) -> Floats:
        known, reached = self._log_growths, self.knots.clip(rows, days)
        log_growth = known.linear(known.rates, rows, reached) + self.is_smooth * bend(known, rows, reached)
        reached = np.where(days < reached, days, reached)
        log_growth *= np.minimum(reached / self.knots.days[rows, 0], 1)
        return np.asarray(np.expm1(log_growth) * self.year_days / reached)

    @cached_property
    def _log_growths(self) -> Knots:
        return replace(self.knots, rates=np.log1p(self.knots.rates * self.knots.days / self.year_days))


class TermSwapCurves(TenorCurves):
    """Curves on which each quoted swap is worth nothing. `Rates` makes one for `data.swaps`.

    They are smooth unless `log_linear` is asked for: with quotes a year apart, flat forwards can miss the
    swap between them by over 10 bp.
    """

    deals = "swap"

    def __init__(
        self,
        history: RateHistory,
        fixings: Fixings,
        interpolation: Interpolation,
        discounting: Callable[[float], Discounting] | None,
    ) -> None:
        """`discounting` gives another market's curve under a shift. With None, these discount themselves."""
        assert history.swaps is not None
        self._discounting, self._is_smooth = discounting, interpolation.method != "log_linear"
        self._given = _beside_their_fixing(history, history.swaps)
        table = _short_of_holes(self._given)
        if discounting:
            table = _within_reach(history, table, discounting(0.0))
        super().__init__(replace(history, curve=table), fixings, Interpolation(method="log_linear"))

    def discounted_by(self, discounting: Discounting) -> "TermSwapCurves":
        """A copy whose `curves_through` discounts on this."""
        other = copy(self)
        other._discounting = lambda _: discounting  # noqa: SLF001 (a copy of this same object)
        return other

    def left_out(self) -> dict[str, Ints]:
        is_left_out = self._given.notna() & self.table.isna()
        return {label: self.days[is_left_out[label]] for label in is_left_out.columns[1:]}

    def volatility_years(self, years_ahead: float) -> range:
        return range(1, int(years_ahead) + 2)

    def _smooth(self, knots: Knots) -> Curves:
        return _Projection(knots, self.index.year_days, self._is_smooth)

    def _lay_out(self) -> Bools:
        assert self._history.curve is not None
        self.table = self._history.curve
        is_quoted = self.table.notna().to_numpy()
        return np.asarray(is_quoted[:, 0] & is_quoted[:, 1:].any(axis=1))

    def _knots_of(self, table: pd.DataFrame, shift: float = 0.0) -> Knots:
        index, term, rates = self.index, self._history.term_months, table.to_numpy(float) / 100 + shift
        schedules = [reset_days(index, self.spot, Tenor.parse(each).size, term) for each in table.columns]
        days = np.column_stack([each[:, -1] - self.spot for each in schedules])
        log_growth = np.full(rates.shape, np.nan)
        log_growth[:, 0] = np.log1p(rates[:, 0] * days[:, 0] / index.year_days)
        discounting = self._discounting and self._discounting(shift)
        for done in range(_SMOOTHING_PASSES if self._is_smooth else 1):
            so_far = Knots.pack(days, log_growth)
            for column, schedule in enumerate(schedules[1:], 1):
                rows = np.flatnonzero(~np.isnan(rates[:, column] + rates[:, 0]))
                own = schedule[rows]
                pay_days = own[:, 1:] - own[:, :1]
                log_growth[rows, column] = solve_last_growth(
                    Knots.pack(days[rows, :column], log_growth[rows, :column]),
                    pay_days,
                    rates[rows, column, None] * fixed_years(index, own, term),
                    discounts_by_row(discounting, self.days[rows], own[:, 1:]) if discounting else None,
                    bend(so_far, rows[:, None].repeat(pay_days.shape[1], 1), pay_days)
                    if done
                    else 0 * pay_days,
                )
        return Knots.pack(days, np.expm1(log_growth) * index.year_days / days)


def discounts_by_row(discounting: Discounting, days: Ints, maturities: Ints) -> Floats:
    """On each day, for a row of maturities."""
    by_cell = discounting.discount(days.repeat(maturities.shape[1]), maturities.ravel())
    return np.asarray(by_cell.reshape(maturities.shape))


def _beside_their_fixing(history: RateHistory, swaps: pd.DataFrame) -> pd.DataFrame:
    """The fixing, and then the swaps that are of several whole periods."""
    term = history.term_months
    tenors = [each for each in map(Tenor.parse, swaps.columns) if each.unit == "M" and each.size > term]
    fixing = pd.DataFrame(history.curve).reindex(index=swaps.index, columns=[f"{term}M"])
    return fixing.join(swaps[[str(each) for each in tenors if each.size % term == 0]])


def _short_of_holes(table: pd.DataFrame) -> pd.DataFrame:
    """Each row as far as the first tenor that it lacks and the last week had.

    A curve across the hole would miss that swap by far more than a day moves it. Beyond a row's end, nothing
    is dealt, and marks keep their last spreads.
    """
    is_hole = table.isna() & (table.notna().rolling(f"{FRESH_DAYS + 1}D").max() > 0)
    return table.mask(is_hole.cummax(axis=1))


def _within_reach(history: RateHistory, table: pd.DataFrame, discounting: Discounting) -> pd.DataFrame:
    """Without the swaps that no recent curve of the other market reaches, to discount them."""
    days, other = to_days(table.index), discounting.cash
    rows, spot = other.marking_row(days), history.index.spot(days)
    is_recent = (other.days[rows] <= days) & (days - other.days[rows] <= FRESH_DAYS) & other.is_usable[rows]
    reach = np.where(is_recent, other.last_maturity[rows] + days - other.days[rows] + NEAR_ENOUGH_DAYS, 0)
    ends = np.column_stack([history.index.tenor_end(spot, Tenor.parse(each)) for each in table.columns])
    return table.where(ends <= reach[:, None])
