"""Whole commands: the real history, scaling, Chance's trees, and sweeps' time and memory."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.marketdata.rates import Rates
from backtester.pricing.hjm import monthly_forwards
from backtester.studies.forward_futures import tree_table
from benchmarks.peaks import peak_megabytes
from benchmarks.timing import BACKTESTER, ROOT, commands, judge, medians, real_data

HISTORY = ROOT / "configs" / "libor_history.yaml"
YEARS = {"start": "1987-01-01", "end": "2000-12-31"}
IMPORTS = [sys.executable, "-c", "import pandas, matplotlib.pyplot"]
_EVERY_DAY = """
from backtester import Package, Strategy, Swap

class Carries(Strategy):
    copies: int

    def on_quote(self, market, book):
        return [basis.cash_and_carry() for basis in market.bases() * self.copies]

class Swaps(Strategy):
    def on_quote(self, market, book):
        return Package(Swap(1e6, "10Y"))
"""


def _config(folder: str, name: str, **values: object) -> Path:
    (path := Path(folder, f"{name}.yaml")).write_text(yaml.safe_dump(values, sort_keys=False))
    return path


def command() -> None:
    """The real 1986-2023 history with both deposit strategies, against importing pandas and matplotlib."""
    if not (data := real_data()):
        return
    run = [*BACKTESTER, "run", HISTORY, "--data-dir", data]
    seconds, megabytes = commands({"imports": IMPORTS, "bare": [*run, "--no-report"], "whole": run}, rounds=5)
    print("  imports {imports:.2f} s; no report {bare:.2f} s; with it {whole:.2f} s".format_map(seconds))
    judge(
        "the 1986-2023 command, against the imports",
        seconds["bare"] / seconds["imports"],
        "{:.1f} x",
        most=4.5,
    )
    judge("with the report", seconds["whole"] / seconds["imports"], "{:.1f} x", most=6)
    judge("its memory", megabytes["whole"], "{:.0f} MB", most=500)


def doubt() -> None:
    """Fits every real day's fed funds curve, and gives each ZQ its forward and that forward's deviation."""
    if not (data := real_data()):
        return
    document = Document.open(ROOT / "configs" / "fed_funds_long.yaml", data)
    dataset = Dataset.of(document.config, data)
    rows = (sheet := run_context(document.config, dataset).sheets["term"]).rows
    (near, far), sources = sheet.curve_days(rows), sheet.valuation.data.sources

    def fit() -> None:
        (cash,) = Rates(sources).curves.values()
        for days in (near, far):
            cash.dealing_rate(rows.curve_row, days)
        cash.doubt(rows.curve_row, near, far)

    seconds = medians({"fit": lambda: fit, "imports": lambda: lambda: subprocess.run(IMPORTS, check=True)}, 5)
    print(f"  {len(sheet.cash.days):,} days and {len(near):,} forwards: {seconds['fit']:.2f} s")
    judge(
        "the curve with doubt, against the imports", seconds["fit"] / seconds["imports"], "{:.2f} x", most=1
    )


def scaling() -> None:
    """Whole commands on simulated markets, with ten times as much of one thing."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "every_day.py").write_text(_EVERY_DAY)
        pairs = {
            "days": (_carries(1000, 1), _carries(10_000, 1)),
            "trades": (_carries(1000, 1), _carries(1000, 10)),
            "long swaps": (_swaps(50), _swaps(500)),
            "contracts": (_two_markets("2Y"), _two_markets("20Y")),
        }
        for name, pair in pairs.items():
            sides = {
                size: [*BACKTESTER, "run", _config(scratch, size, **values), "--no-report"]
                for size, values in zip(("one", "ten"), pair, strict=True)
            }
            for what, figures in zip(("time", "memory"), commands(sides, rounds=1), strict=True):
                judge(f"ten times the {name}: {what}", figures["ten"] / figures["one"], "{:.1f} x", most=12)


def _carries(days: int, copies: int) -> dict[str, object]:
    """So many trades in every contract on every day."""
    strategies = [{"use": "every_day.py:Carries", "params": {"copies": copies}}]
    data = {"simulate": {"start": "1990-01-02", "days": days}}
    return {"market": _endless_eurodollar(), "data": data, "strategies": strategies}


def _swaps(days: int) -> dict[str, object]:
    data = {"simulate": {"start": "2019-01-02", "days": days}}
    return {"market": "sofr_3m", "horizon": "10Y", "data": data, "strategies": ["every_day.py:Swaps"]}


def _two_markets(horizon: str) -> dict[str, object]:
    """SR3 and SR1, of which every contract within the horizon is quoted, in a shared account."""
    model = {"start": "1995-01-03", "days": 500, "noise_bp": 1, "volatility_pct": 0}
    markets = {
        "sr3": {"market": "sofr_3m", "horizon": horizon, "data": {"simulate": model}},
        "sr1": {"market": "sofr_1m", "horizon": horizon, "data": {"simulate": {"rates_from": "sr3"}}},
    }
    strategies = ["term_carry", {"use": "futures_spread", "params": {"front": "sr3", "against": "sr1"}}]
    return {"markets": markets, "strategies": strategies, "account": "shared"}


def _endless_eurodollar() -> dict[str, object]:
    from backtester.config.market_spec import built_in_spec

    return built_in_spec("eurodollar").model_dump(mode="json") | {"last_expiry": None}


def trees() -> None:
    """Every variant of Chance's tree, on 1987-2000."""
    if not (data := real_data()):
        return
    rates = (
        pd.read_csv(data / "libor_usd.csv", index_col=0, parse_dates=True)
        .loc["1987":"2000", "1M":"12M"]
        .dropna()
    )
    forwards = pd.DataFrame(monthly_forwards(rates.to_numpy() / 100), rates.index)
    seconds = medians({"trees": lambda: lambda: tree_table(forwards)}, rounds=5)
    print(f"  {len(rates):,} days: {seconds['trees']:.2f} s (target 2)")


def sweep() -> None:
    """200 points of term_carry on 1987-2000, against separate commands."""
    if not (data := real_data()):
        return
    with tempfile.TemporaryDirectory() as scratch:
        grid = {
            "costs.spread_bp": np.linspace(8, 17.5, 20).tolist(),
            "costs.futures_fee": list(range(20, 30)),
        }
        base = {"extends": str(HISTORY), "period": YEARS, "strategies": ["term_carry"]}
        config = _config(scratch, "sweep", **base, sweep={"grid": grid}), "--data-dir", data
        sides = {
            "run": [*BACKTESTER, "run", *config, "--no-report"],
            "sweep": [*BACKTESTER, "sweep", *config],
        }
        seconds, _ = commands(sides, rounds=3)
    print(f"  one run {seconds['run']:.2f} s; the sweep {seconds['sweep']:.1f} s")
    judge(
        "a 200-point sweep, against 200 commands",
        seconds["sweep"] / seconds["run"] / 200,
        "{:.3f}",
        most=0.03,
    )


def memory() -> None:
    """The peak memory of a large sweep against one run's, with any worker process counted in."""
    simulated = {"market": "eurodollar", "data": {"simulate": {"days": 2500, "noise_bp": 10}}}
    _sweep_memory("200 seeds of 2,500 days", simulated, {"data.simulate.seed": list(range(200))}, [])
    if data := real_data():
        grid = {
            "costs.spread_bp": np.linspace(8, 17.5, 20).tolist(),
            "costs.futures_fee": list(range(20, 40)),
        }
        _sweep_memory("400 points on 1986-2023", {"extends": str(HISTORY)}, grid, ["--data-dir", data])


def _sweep_memory(
    name: str, base: dict[str, object], grid: dict[str, list[Any]], options: list[object]
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        config = _config(scratch, "grid", **base, strategies=["term_carry"], sweep={"grid": grid})
        run = [*BACKTESTER, "run", config, *options, "--out", f"{scratch}/run"]
        whole = [*BACKTESTER, "sweep", config, *options, "--out", f"{scratch}/sweep"]
        one, bare = peak_megabytes(run).total, peak_megabytes([*run, "--no-report"]).total
        print(f"  {name}: one run {one:.0f} MB, or {bare:.0f} MB with --no-report")
        for jobs, target in ((1, " (target 2)"), (2, "")):
            peak = peak_megabytes([*whole, "--jobs", jobs])
            print(
                f"    --jobs {jobs}: {peak.total:.0f} MB in {peak.processes} process(es), "
                f"{peak.total / one:.2f} times{target}; the largest {peak.largest:.0f} MB",
                flush=True,
            )
