"""A chart's axes: how far each runs, and where its ticks are."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from backtester.conventions.days import Floats

_MARGIN = 0.04
"""From the last point to an axis's end, as a share of its length."""
_MOST_NAMES = 16
_TINY = 1e-300
"""Below this a float has too few digits left to divide into ticks."""
_DATE_STEPS = [("D", 1), ("D", 2), ("D", 7), ("D", 14), ("M", 1), ("M", 2), ("M", 3), ("M", 6)]
_DATE_STEPS += [("Y", years) for years in (1, 2, 5, 10, 20, 50)]


class Scale(NamedTuple):
    """One axis. A date on it is its days since 1970."""

    low: float
    high: float
    ticks: list[tuple[float, str]]
    """Each with its share of the way along."""

    def along(self, values: Any) -> Floats:
        """Each value's share of the way from `low` to `high`."""
        return (as_numbers(values) - self.low) / (self.high - self.low)


def as_numbers(values: Any) -> Floats:
    values = np.asarray(values)
    return np.asarray((values.astype("M8[D]") if values.dtype.kind == "M" else values).astype(float))


def scale_of(
    columns: Iterable[Any], most_ticks: int, limits: tuple[float, float] | None, names: Sequence[str]
) -> Scale:
    """One that holds all the values, unless it has `limits` or `names`."""
    arrays = [np.asarray(each) for each in columns if each is not None]
    values = np.concatenate([[], *map(as_numbers, arrays)])
    values, are_dates = values[np.isfinite(values)], any(each.dtype.kind == "M" for each in arrays)
    low, high = limits or ((-0.5, len(names) - 0.5) if names else ends_for(values, are_dates))
    if names:
        step = math.ceil(len(names) / _MOST_NAMES)
        ticks = [(float(place), name) for place, name in enumerate(names)][::step]
    elif are_dates:
        ticks = _date_ticks(low, high, most_ticks)
    else:
        ticks = _number_ticks(low, high, most_ticks, are_whole=bool((values % 1 == 0).all()))
    return Scale(low, high, [((place - low) / (high - low), label) for place, label in ticks])


def ends_for(values: Floats, are_dates: bool = False) -> tuple[float, float]:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if high - low > max(1e-9 * abs(low), 1e-9 * abs(high), _TINY):
        room = _MARGIN * (high - low)
    else:
        room = 1 if are_dates or abs(high) <= _TINY else _MARGIN * abs(high)
    return low - room, high + room


def _number_ticks(low: float, high: float, most: int, are_whole: bool) -> list[tuple[float, str]]:
    power = 10.0 ** math.floor(math.log10(least := (high - low) / most))
    step = max(next(each * power for each in (1, 2, 5, 10) if each * power >= least), are_whole)
    places = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(place, tick_label(place, low, high)) for place in places]


def tick_label(value: float, low: float, high: float) -> str:
    """Short, unless the axis is so narrow that its ticks would then read alike."""
    value = round(float(value), 4 - math.floor(math.log10(abs(high - low)))) + 0.0
    return _short(value) if abs(high - low) * 200 > max(abs(low), abs(high)) else f"{value:,.12g}"


def _date_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Days are written in full, so there is room for fewer."""
    first, last = np.array([math.ceil(low), math.floor(high)], "M8[D]")
    for unit, count in _DATE_STEPS:
        starts = np.arange(first.astype(f"M8[{unit}]"), last.astype(f"M8[{unit}]") + 1)
        starts = starts[(starts.astype(int) % count == 0) & (starts >= first)]
        if len(starts) <= (most // 2 if unit == "D" else most):
            break
    return list(zip(as_numbers(starts).tolist(), starts.astype(str).tolist(), strict=True))


def _short(value: float) -> str:
    """1.5M, 20k, 350."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:g}{suffix}"
    return f"{value + 0.0:g}"


def three_figures(value: float) -> str:
    """A bar's or a cell's label: 1.23M, 20.4k."""
    return _short(float(f"{value:.3g}"))
