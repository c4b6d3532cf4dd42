"""Small simulated markets for a strategy's own tests."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from backtester.authoring.strategy import Strategy
from backtester.conventions.errors import BacktesterError, suggest
from backtester.history.simulator import simulate
from backtester.jobs.arguments import open_document
from backtester.jobs.result import Result
from backtester.jobs.run import run

__all__ = ["backtest", "small_market"]


def small_market(
    market: str = "eurodollar",
    *,
    start: date | str = "2001-01-02",
    days: int = 300,
    rate_pct: float = 5.0,
    gaps_bp: Mapping[tuple[date | str, str], float] | None = None,
    prices: Mapping[str, Sequence[float | None]] | None = None,
) -> dict[str, Any]:
    """A config whose data is DataFrames: `days` business days of a flat curve and fairly priced futures.

    `gaps_bp` adds to a futures rate, by date and contract. `prices` sets a contract's first opens and closes,
    one a day, with None for no quote. Change any other key, or any table under `data`, as you like.
    """
    gaps = [{"date": day, "contract": name, "size_bp": size} for (day, name), size in (gaps_bp or {}).items()]
    model = {
        "start": start,
        "days": days,
        "rate_pct": rate_pct,
        "long_run_pct": rate_pct,
        "volatility_pct": 0,
        "gaps": gaps,
    }
    only = open_document({"market": market, "data": {"simulate": model}}).config.first_market
    assert only.data.simulate is not None
    tables = simulate(only.spec.futures_market(), only.data.simulate).tables()
    futures = tables["futures"]
    for name, given in (prices or {}).items():
        rows = futures.index[futures["contract"] == name]
        if len(rows) < len(given):
            raise BacktesterError(
                f"{name} has {len(rows)} days here. {suggest(name, futures['contract'].unique())}"
            )
        for field in ("open", "high", "low", "close"):
            futures.loc[rows[: len(given)], field] = pd.array(list(given), dtype=float)
    return {"market": market, "data": {**tables, "simulated": True}}


def backtest(strategy: type[Strategy] | Strategy | str, market: Mapping[str, Any], **params: Any) -> Result:
    """Runs one strategy, as a class, an instance or a name, with these parameters."""
    return run({**market, "strategies": [{"use": strategy, "params": params}]})
