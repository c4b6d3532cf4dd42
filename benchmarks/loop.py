"""The event loop against bt and backtesting.py: 9,000 days of three futures, traded on given bands."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from backtester import Strategy
from backtester.analysis.performance import Performance
from backtester.analysis.summary import main_figures, ratio_figures
from backtester.analysis.tables import equity_table
from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.engine.clock import run_clock
from benchmarks.timing import judge, medians

DAYS, POINT, FEE, CASH = 9000, 2500, 4.0, 1e9
NAMES = ["ERH2030", "ERM2030", "ERU2030"]


def _market() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Closes, and the floor below which a contract is held. All end flat."""
    from backtester.conventions.days import to_dates, to_day
    from backtester.conventions.markets import MARKETS

    first = to_day(pd.Timestamp("1990-01-02"))
    dates = to_dates(first + np.flatnonzero(MARKETS["euribor"].index.fixing_days.is_open[first:])[:DAYS])
    rng = np.random.default_rng(0)
    fair = 95 + np.cumsum(rng.normal(0, 0.01, (DAYS, 3)), axis=0)
    closes = pd.DataFrame(np.round(fair + rng.normal(0, 0.05, (DAYS, 3)), 2), dates, NAMES)
    floors = pd.DataFrame(fair - 0.081, dates, NAMES)
    floors.iloc[:2] = floors.iloc[-3:] = 0
    return closes, floors


def _ours(
    closes: pd.DataFrame, floors: pd.DataFrame, pnl: dict[str, float]
) -> Callable[[], Callable[[], Any]]:
    rows = floors.to_dict("records")

    class Banded(Strategy):
        def on_start(self):
            self.floors = iter(rows)

        def on_quote(self, market, book):
            floors = next(self.floors)
            for name, close in market.prices().items():
                held = book.position(name)
                if close < floors[name]:
                    if not held:
                        yield book.buy(name)
                elif held:
                    yield book.sell(name)

    futures = closes.rename_axis("date").reset_index().melt("date", var_name="contract", value_name="close")
    data = {"futures": futures, "curve": pd.DataFrame({"date": closes.index, "3M": 5.0})}
    document = Document.open(
        {"market": "euribor", "data": data, "costs": {"futures_fee": FEE}, "quotes": "all"}
    )
    dataset = Dataset.of(document.config, document.data_folder)

    def prepare() -> Callable[[], Any]:
        context, results = run_context(document.config, dataset), []

        def run() -> None:
            (desk,) = run_clock(context, {"banded": Banded()})
            # The peers end with their daily values and statistics, so ours are timed too.
            performance = Performance(desk)
            results.append((desk, equity_table(desk, performance)))  # as the peers keep theirs
            ratio_figures(performance.luck)
            pnl["ours"] = main_figures(desk, performance)["pnl"]

        return run

    return prepare


def _bt(closes: pd.DataFrame, floors: pd.DataFrame, pnl: dict[str, float]) -> Callable[[], Callable[[], Any]]:
    import bt

    class Banded(bt.Algo):
        def __init__(self):
            super().__init__()
            # Plain lists, which are quicker than asking bt for a price.
            self.days = zip(closes.to_dict("records"), floors.to_dict("records"), strict=True)

        def __call__(self, target):
            close, floor = next(self.days)
            for name, child in target.children.items():
                if change := (close[name] < floor[name]) - child.position:
                    child.transact(change)
            return True

    def prepare() -> Callable[[], Any]:
        strategy = bt.Strategy("banded", [Banded()], [bt.Security(name) for name in NAMES])
        test = bt.Backtest(
            strategy,
            closes * 1.0,
            initial_capital=CASH,
            commissions=lambda q, p: abs(q) * FEE / 2 / POINT,
            progress_bar=False,
        )
        return lambda: (test.run(), pnl.update(bt=(test.strategy.value - CASH) * POINT))

    return prepare


def _backtesting(
    closes: pd.DataFrame, floors: pd.DataFrame, pnl: dict[str, float]
) -> Callable[[], Callable[[], Any]]:
    import backtesting

    def one(name: str) -> Any:
        close, floor = closes[name].tolist(), floors[name].tolist()

        class Banded(backtesting.Strategy):
            def init(self):
                pass

            def next(self):
                bar = len(self.data) - 1
                if close[bar] < floor[bar]:
                    if not self.position:
                        self.buy(size=1)
                elif self.position:
                    self.position.close()

        bars = pd.DataFrame(dict.fromkeys(("Open", "High", "Low", "Close"), closes[name] * POINT))
        return backtesting.Backtest(bars, Banded, cash=CASH, commission=(FEE / 2, 0), trade_on_close=True)

    def prepare() -> Callable[[], Any]:
        tests = [one(name) for name in NAMES]  # it takes one instrument at a time
        return lambda: pnl.update(
            {"backtesting.py": sum(test.run()["Equity Final [$]"] - CASH for test in tests)}
        )

    return prepare


def main() -> None:
    warnings.simplefilter("ignore")
    (closes, floors), pnl = _market(), {}
    sides = {"ours": _ours, "bt": _bt, "backtesting.py": _backtesting}
    seconds = medians({name: side(closes, floors, pnl) for name, side in sides.items()}, rounds=5)
    if max(pnl.values()) - min(pnl.values()) > 1:
        raise SystemExit(f"the sides disagree: {pnl}")
    print(
        f"  {(closes < floors).astype(int).diff().abs().mean().mean():.1%} of bars trade; P&L "
        f"{pnl['ours']:,.0f} on all sides"
    )
    for name, taken in seconds.items():
        print(f"  {name}: {3 * DAYS / taken:,.0f} instrument-days a second")
    judge("the loop, against bt", seconds["bt"] / seconds["ours"], "{:.1f} x", least=6)
