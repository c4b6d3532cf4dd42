"""The morning sheet, as its Python caller has it."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from backtester.analysis.book_risk import BookRisk
from backtester.analysis.morning import Morning
from backtester.conventions.counts import counted
from backtester.conventions.errors import BacktesterError
from backtester.exhibits.cards import Card, ShownAsCard, on_simulated
from backtester.jobs.arguments import as_date
from backtester.wording.morning_sheet import totals

_LARGEST_MOVE_BP = 2000


class Today(ShownAsCard):
    """What `today` gives. Its figures are of all the strategies and positions together."""

    date: dt.date
    """The day."""
    value: float
    """The open trades' result so far, after costs."""
    dv01: float
    """What they gain if every rate not yet fixed rises by 1 bp."""
    gaps: pd.DataFrame
    """Each contract against its curve, by `market`.

    It has `contract`, `financing`, `price`, `futures_rate`, `forward_rate`, `gap_bp`, the band's `lower_bp`
    and `upper_bp`, `excess_bp`, `side`, `promised`, `percentile`, `low_bp`, `high_bp`, `past_days`,
    `past_from`, why it is `not_priced`, `doubt_bp` and `live`.
    """
    orders: pd.DataFrame
    """The day's orders, by `strategy`.

    It has `given`, `words`, `futures`, `outcome` (`dealt`, `refused`, `lapsed` or `waiting`), `reason`,
    `trade` and `promised`.
    """
    trades: pd.DataFrame
    """The open trades, by `strategy`.

    It has `trade`, `name`, `contract`, `side`, `contracts`, `contracts_held`, `holds`, `entry_date`,
    `end_date`, `promised`, `value` and `dv01`.
    """
    risk: pd.DataFrame
    """`kind` (contract, tenor or meeting), `bucket` and `dv01`. Each kind sums to `dv01`."""
    explained: pd.DataFrame
    """Each day so far, as in `daily_attribution.csv`."""
    worst_days: pd.DataFrame
    """The worst ten of those, with their `trading_pnl` and `main_cause`."""
    warnings: list[str]
    """Of data that lags or is dead, and all that a run would warn of."""
    simulated: bool
    """Whether the data is simulated."""

    def __init__(self, sheet: Morning, risks: list[BookRisk]) -> None:
        self.sheet, self._risks = sheet, risks
        self.date, self.value, self.dv01, self.simulated = (
            sheet.date,
            sheet.value,
            sheet.dv01,
            sheet.simulated,
        )
        self.gaps = _joined("market", {name: each.gaps for name, each in sheet.markets.items()})
        self.orders = _joined("strategy", {name: each.orders for name, each in sheet.strategies.items()})
        self.trades = _joined("strategy", {name: each.trades for name, each in sheet.strategies.items()})
        self.risk, self.explained, self.worst_days = sheet.risk, sheet.explained, sheet.worst_days
        self.warnings = sheet.warnings

    def scenario(
        self,
        parallel_bp: float = 0,
        twist_bp: float = 0,
        meetings_bp: Mapping[Any, float] | Sequence[float] | float = (),
    ) -> float:
        """What the open trades gain, by repricing, if all of these moves happen at once.

        `parallel_bp` moves every quote, as for DV01. The other two move each night's rate, which adds a few
        percent more to a long swap's quote. A twist steepens: tonight's rate falls by half of it, and rates
        from two years on rise by half, with a straight line between. `meetings_bp` has lasting steps beyond
        those priced: by meeting's date, or for the next in order.
        """
        sizes = _size(parallel_bp, "parallel_bp"), _size(twist_bp, "twist_bp"), self._steps(meetings_bp)
        return round(sum(each.scenario(*sizes) for each in self._risks), 2) + 0.0

    def _steps(self, given: Any) -> dict[dt.date, float]:
        ahead = sorted({date for each in self._risks for date in each.meetings})
        known = f"those ahead are {', '.join(map(str, ahead))}" if ahead else "set interpolation.meetings"
        if isinstance(given, Mapping):
            steps = {as_date(date, "meetings_bp"): size for date, size in given.items()}
            if self._risks and (unknown := sorted(steps.keys() - {*ahead})):
                raise BacktesterError(f"meetings_bp: no meeting is known to end on {unknown[0]}; {known}")
        else:
            sizes = list(given) if pd.api.types.is_list_like(given) else [given] if given else []
            if self._risks and len(sizes) > len(ahead):
                raise BacktesterError(
                    f"meetings_bp has {counted(len(sizes), 'step')}, "
                    f"for {counted(len(ahead), 'meeting')}; {known}"
                )
            steps = dict(zip(ahead, sizes, strict=False))
        return {date: _size(size, "meetings_bp") for date, size in steps.items()}

    def _card(self) -> Card:
        title = on_simulated(f"The book on {self.date}", self.simulated)
        said = totals(len(self.trades), self.value, self.dv01)
        return Card(title, self.risk.set_index(["kind", "bucket"]), [said], self.warnings)


def _size(value: Any, name: str) -> float:
    if not isinstance(value, Real) or math.isnan(value) or abs(float(value)) > _LARGEST_MOVE_BP:
        raise BacktesterError(
            f"{name}: expected up to {_LARGEST_MOVE_BP:,} basis points either way, but found {value!r}"
        )
    return float(value)


def _joined(key: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [{key: name} | row for name, table in tables.items() for row in table.to_dict("records")]
    return pd.DataFrame(
        rows, columns=[key, *dict.fromkeys(name for each in tables.values() for name in each)]
    )
