"""A small project to sweep, whose one strategy can be made to do anything as it starts."""

import subprocess
from pathlib import Path

import pandas as pd
import pytest
import yaml

from backtester.testing import small_market
from tests.helpers import COMMAND, NO_COSTS

# It buys on the first day and holds. `act` is a line of Python that runs before that.
PLUGIN = """
import gc, os, time
from pathlib import Path
from typing import Any
from backtester import Strategy

class Holds(Strategy):
    size: Any = 1
    times: int = 1
    act: str = "pass"

    def on_start(self):
        with open("log", "a") as log:
            print(self.act, file=log)
        exec(compile(self.act, "act", "exec"))

    def on_quote(self, market, book):
        import lots
        if not book.trades():
            size = {None: 1, "5": 2}.get(self.size, self.size)
            yield book.buy(market.bases()[0].contract, size * self.times * lots.SIZE)
"""
STOP_ONCE = "if not Path('stopped').exists(): Path('stopped').touch(); raise KeyboardInterrupt"
SWEEP = ["sweep", "c.yaml", "--out", "out"]
PROGRESS = Path(".out.stir-backtester-progress")


@pytest.fixture
def project(cli):
    """Ten days of a flat market in which the front future gains 10 bp, which is $250 a contract."""
    prices = small_market(days=10, prices={"EDH2001": [95.0] * 2 + [95.1] * 8})["data"]
    for key in ("curve", "futures"):
        prices[key].drop(columns="ON", errors="ignore").to_csv(f"{key}.csv", index=False)
    Path("holds.py").write_text(PLUGIN)
    Path("lots.py").write_text("SIZE = 1")

    def project(grid, limit=None, **changes):
        config = {
            "market": "eurodollar",
            "data": {"curve": "curve.csv", "futures": "futures.csv"},
            "costs": NO_COSTS,
            "strategies": [{"use": "holds.py", "name": "s"}],
            "sweep": {"grid": grid} | ({"time_limit_seconds": limit} if limit else {}),
        }
        Path("c.yaml").write_text(yaml.safe_dump(config | changes, sort_keys=False))

    return project


def column(name):
    return pd.read_csv("out/sweep.csv")[name].astype(object).fillna("").tolist()


def command(*arguments):
    return subprocess.run([*COMMAND, *SWEEP, *arguments], capture_output=True, text=True, timeout=200)
