"""What interpolation alone would make of a curve that agreed with the futures.

The placebo is a smooth curve through the growth that the strip of futures implies. It is read at the day's
tenors and interpolated as the run's curve was. It has no arbitrage in it, so any gap that it then shows is
the interpolation's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backtester.analysis.causes.series import ContractDays, lesser, picked
from backtester.conventions.contracts import contract_month
from backtester.conventions.days import Floats, Ints
from backtester.marketdata.cash_curves import NO_ROW, CashCurves
from backtester.marketdata.market_data import MarketQuotes
from backtester.pricing.curves import Curves, Knots
from backtester.pricing.steps import TurnCurves

_LEAST_NODE_GAP_DAYS = 10
"""Nodes that are closer would turn the rounding of a price into a steep slope."""
_BLIP_QUOTES, _EPISODE_QUOTES = 5, 41
"""A median over so many quotes ignores a blip of two days, and an episode of four weeks."""
_LEAST_VISIBLE = 0.02
"""A move of which the tenors would show less than about this share is taken to be the curve's own shape."""


class Strip(NamedTuple):
    """Each day's run of contracts that follow one another, as columns, by day and then by expiry."""

    items: ContractDays
    curve_row: Ints
    near: Ints
    far: Ints
    """The days from spot to the contract's start, or 0 inside its period, and to its end."""
    years: Floats
    """The length of its period, which turns a rate into log growth."""
    rate: Floats
    gap: Floats
    """The futures rate, and that less the cash forward."""


class _Nodes:
    """Where a day's smooth curve is pinned: at spot, the strip's start, each contract's end, and other
    tenors.
    """

    def __init__(self, cash: CashCurves, strip: Strip) -> None:
        knots, self._row, self._years = cash.curves.knots, strip.curve_row, strip.years
        self._place = place = np.arange(len(self._row)) - np.searchsorted(self._row, self._row)
        ends = np.zeros((len(cash.days), place.max(initial=0) + 1), np.int64)
        start = np.zeros((len(ends), 1), np.int64)
        ends[self._row, place], start[self._row[place == 0], 0] = strip.far, strip.near[place == 0]
        is_before = knots.days <= start - _LEAST_NODE_GAP_DAYS
        is_after = knots.days >= ends.max(axis=1, keepdims=True) + _LEAST_NODE_GAP_DAYS
        tenors = np.where((is_before | is_after) & ~np.isnan(knots.rates), knots.days, 0)
        days = np.hstack([np.zeros_like(start), start, ends, tenors])
        rows, columns = np.nonzero((days >= _LEAST_NODE_GAP_DAYS) & (ends[:, :1] > 0))
        by_cash, at = np.full(days.shape, np.nan), days[rows, columns]
        by_cash[:, 0] = 0.0
        by_cash[rows, columns] = log_growth(cash, cash.curves, rows, at) - _known_jumps(cash, rows, at)
        packed, self._contracts = Knots.pack(days, by_cash), ends.shape[1]
        kept = np.s_[:, : max(int(packed.size.max()), 3)]
        self._by_cash = Knots(
            packed.days[kept].copy(), packed.rates[kept].copy(), packed.size, packed.column[kept]
        )
        passed = np.arange(1, self._contracts + 1) + np.zeros_like(start)
        passed = np.hstack([np.zeros_like(start), np.zeros_like(start), passed, is_after * self._contracts])
        self._passed = np.take_along_axis(passed, self._by_cash.column, axis=1)
        """How many of the strip's contracts have ended by each node."""

    def through(self, gap: Floats) -> Knots:
        """The log growth at each node: the cash curve's, and that of the gaps of the contracts before it."""
        above_cash = np.zeros((len(self._passed), self._contracts + 1))
        above_cash[self._row, self._place + 1] = gap * self._years
        offsets = np.take_along_axis(np.cumsum(above_cash, axis=1), self._passed, axis=1)
        return replace(self._by_cash, rates=self._by_cash.rates + offsets)


class Placebo:
    """The errors that the run's interpolation makes on a smooth curve through some nodes of log growth."""

    def __init__(self, cash: CashCurves, nodes: Knots) -> None:
        self._cash, self._nodes, self._slopes = cash, nodes, _parabolic_slopes(nodes)
        knots = cash.curves.knots
        rows, points = np.nonzero(~np.isnan(knots.rates) & (nodes.size > 1)[:, None])
        rates, days = knots.rates.copy(), knots.days[rows, points]
        rates[rows, points] = cash.rate_at(np.exp(-self._log_growth(rows, days)), days)
        self._interpolated = cash.through(replace(knots, rates=rates))

    def error(self, rows: Ints, days: Ints) -> Floats:
        """The true log growth over `days` from spot, less the interpolated."""
        error = self._log_growth(rows, days) - log_growth(self._cash, self._interpolated, rows, days)
        return np.where((days > 0) & (self._nodes.size[rows] > 1), np.nan_to_num(error), 0.0)

    def gap(self, strip: Strip) -> Floats:
        """The gap that each contract would show."""
        return (
            self.error(strip.curve_row, strip.far) - self.error(strip.curve_row, strip.near)
        ) / strip.years

    def _log_growth(self, rows: Ints, days: Ints) -> Floats:
        """Hermite's cubic between the nodes, and a straight line beyond the last.

        Each row has nodes of its own, whereas scipy's spline takes one set of them.
        """
        nodes = self._nodes
        low, high = (rows * nodes.days.shape[1] + each for each in nodes.around(rows, days))
        start, at_start = nodes.days.take(low), nodes.rates.take(low)
        width, low_slope, high_slope = (
            nodes.days.take(high) - start,
            self._slopes.take(low),
            self._slopes.take(high),
        )
        mean_slope = (nodes.rates.take(high) - at_start) / np.maximum(width, 1)
        along = (days - start) / np.maximum(width, 1)
        bend = (1 - along) * ((1 - along) * (low_slope - mean_slope) - along * (high_slope - mean_slope))
        slope = np.where(width > 0, mean_slope + bend, low_slope)
        return np.asarray(at_start + (days - start) * slope + _known_jumps(self._cash, rows, days))


def placebo_for(cash: CashCurves, strip: Strip) -> Placebo:
    """The placebo through the strip, once any passing mispricing has been taken out of it.

    A mispriced contract puts a bump in the strip, which the tenors would blur. Left in, part of a true gap
    would be blamed on interpolation. A bump is taken out if it lasts a day or two. A longer one is taken out
    as far as the quoted tenors should have shown it and did not.
    """
    items, nodes = strip.items, _Nodes(cash, strip)
    level = np.cumsum(np.nan_to_num(items.median_by_day(items.change(strip.rate))))
    shape = strip.rate - level[items.day_number]
    steady_shape = items.median_around(shape, _BLIP_QUOTES)
    gap = strip.gap - (shape - steady_shape)

    def passing(values: Floats) -> Floats:
        return values - items.median_around(values, _EPISODE_QUOTES)

    bump = lesser(passing(steady_shape), passing(gap))
    with_bump, without = (Placebo(cash, nodes.through(each)).gap(strip) for each in (gap, gap - bump))
    # If the bump is a mispricing, the tenors disagree with the strip by the part of it that they can show.
    expected, found = bump - (with_bump - without), passing(gap - with_bump)
    weight = items.sum_on_the_day(expected**2 + _LEAST_VISIBLE * bump**2)
    share = items.sum_on_the_day(expected * found) / np.maximum(weight, 1e-20)
    return Placebo(cash, nodes.through(gap - np.clip(share, 0, 1) * bump))


def strip_of(quotes: MarketQuotes, price_field: str, priced: ContractDays, gap: Floats) -> Strip:
    """The contracts of the market's cycle that start within the curve. `gap` is for the `priced` ones."""
    futures, cash, _ = quotes
    day, number, price = futures.quotes(price_field)
    row, start, end = cash.dealing_row(day), futures.term("start")[number], futures.term("end")[number]
    step = 3 if futures.market.cycle == "quarterly" else 1
    in_cycle = np.array(
        [contract_month(each.name).month % step == 0 and not each.is_void for each in futures.listed]
    )
    near, far, rate = np.maximum(start - cash.spot[row], 0), end - cash.spot[row], 1 - price / 100
    gap = picked(gap, priced.find(number, day))
    is_ahead = (near > 0) & (start < cash.last_maturity[row])
    keep = np.flatnonzero((row != NO_ROW) & in_cycle[number] & (is_ahead | ~np.isnan(gap)))
    row, near, far, length = row[keep], near[keep], far[keep], (end - start)[keep]
    rate, gap = rate[keep], gap[keep]
    years = length / cash.index.year_days
    # A contract that ends beyond the curve has no forward, but still says what the curve's far end is like.
    by_cash = log_growth(cash, cash.curves, row, far) - log_growth(cash, cash.curves, row, near)
    beyond = (-np.log(cash.discount_at(rate, length)) - by_cash) / years
    items = ContractDays(number[keep], day[keep])
    return Strip(items, row, near, far, years, rate, np.where(np.isnan(gap), beyond, gap))


def log_growth(cash: CashCurves, curves: Curves, rows: Ints, days: Ints) -> Floats:
    """Of cash over `days` from spot, on some curves that are quoted as the market's are."""
    return np.asarray(-np.log(cash.discount_at(curves.rate(rows, np.maximum(days, 1)), days)))


def _known_jumps(cash: CashCurves, rows: Ints, days: Ints) -> Floats:
    """The log growth from the meetings or the turn that the run was told of, which must not be smoothed."""
    curves = cash.curves
    if cash.interpolation.method == "meetings":
        return log_growth(cash, curves, rows, days)
    if isinstance(curves, TurnCurves):
        return log_growth(cash, curves, rows, days) - log_growth(cash, curves.stripped, rows, days)
    return np.zeros(len(rows))


def _parabolic_slopes(nodes: Knots) -> Floats:
    """The slope at each node of the parabola through it and its neighbours."""
    widths = np.diff(nodes.days, axis=1).astype(float)
    means = np.diff(nodes.rates, axis=1) / np.maximum(widths, 1)
    bends = np.diff(means, axis=1) / np.maximum(widths[:, 1:] + widths[:, :-1], 1)
    blank = np.full((len(means), 1), np.nan)
    bend_at_start, bend_at_end = np.hstack([blank, bends]), np.hstack([bends, blank])
    # The first and the last span have a neighbour on one side only.
    leaving = means - widths * np.nan_to_num(np.where(np.isnan(bend_at_start), bend_at_end, bend_at_start))
    arriving = means + widths * np.nan_to_num(np.where(np.isnan(bend_at_end), bend_at_start, bend_at_end))
    leaving, arriving = np.hstack([leaving, blank]), np.hstack([blank, arriving])
    return np.where(np.isnan(leaving), arriving, leaving)
