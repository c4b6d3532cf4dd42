"""Whole commands: the real history, scaling, Chance's trees, and sweeps' time and memory."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from backtester.pricing.hjm import monthly_forwards
from backtester.studies.forward_futures import tree_table
from benchmarks.peaks import peak_megabytes
from benchmarks.timing import BACKTESTER, ROOT, commands, medians, real_data

HISTORY = ROOT / "configs" / "libor_history.yaml"
YEARS = {"start": "1987-01-01", "end": "2000-12-31"}


def _config(folder: str, name: str, **values: object) -> Path:
    (path := Path(folder, f"{name}.yaml")).write_text(yaml.safe_dump(values, sort_keys=False))
    return path


def command() -> None:
    """The real 1986-2023 history with both deposit strategies, against importing pandas and matplotlib."""
    if not (data := real_data()):
        return
    with tempfile.TemporaryDirectory() as scratch:
        run = [*BACKTESTER, "run", HISTORY, "--data-dir", data, "--out", f"{scratch}/run"]
        imports = [sys.executable, "-c", "import pandas, matplotlib.pyplot"]
        sides = {
            "imports": imports,
            "--no-report": [*run, "--no-report"],
            "with the report": run,
            "--help": [*BACKTESTER, "--help"],
        }
        seconds, megabytes = commands(sides, rounds=5)
    for name, target in (
        ("imports", ""),
        ("--no-report", " (target 4)"),
        ("with the report", " (target 6)"),
        ("--help", ""),
    ):
        print(
            f"  {name}: {seconds[name]:.2f} s, {seconds[name] / seconds['imports']:.1f} times{target}; "
            f"{megabytes[name]:.0f} MB"
        )


def scaling() -> None:
    """Ten times the days, and ten times the open trades, on simulated markets."""
    every_day = (
        "from backtester import Strategy\nclass EveryDay(Strategy):\n    copies: int\n    def "
        "on_quote(self, market, book):\n        return [basis.cash_and_carry() for basis in "
        "market.bases() * self.copies]\n"
    )
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "every_day.py").write_text(every_day)
        sides = {}
        for name, days, copies in (("base", 2000, 1), ("days", 20_000, 1), ("open trades", 2000, 10)):
            data = {"simulate": {"start": "1990-01-02", "days": days}}
            strategies = [{"use": "every_day.py", "params": {"copies": copies}}]
            config = _config(
                scratch,
                f"{days}-{copies}",
                market={**_endless_eurodollar()},
                data=data,
                strategies=strategies,
            )
            sides[name] = [*BACKTESTER, "run", config, "--out", f"{scratch}/run", "--no-report"]
        sides["start-up"] = [sys.executable, "-c", "import backtester.cli.runs"]
        seconds, megabytes = commands(sides, rounds=3)
    for name in ("days", "open trades"):
        whole = [each[name] / each["base"] for each in (seconds, megabytes)]
        net = [
            (each[name] - each["start-up"]) / (each["base"] - each["start-up"])
            for each in (seconds, megabytes)
        ]
        print(
            f"  ten times the {name}: time x{whole[0]:.1f}, memory x{whole[1]:.1f}; less start-up "
            f"x{net[0]:.1f}, x{net[1]:.1f} (target 12)"
        )


def contracts() -> None:
    """Ten times the contracts quoted each day, every one of them traded, with a second market beside them."""
    with tempfile.TemporaryDirectory() as scratch:
        sides, quoted = {}, {}
        for horizon in ("2Y", "20Y"):
            model = {"start": "1995-01-03", "days": 1500, "noise_bp": 1, "volatility_pct": 0}
            markets = {
                "sr3": {"market": "sofr_3m", "horizon": horizon, "data": {"simulate": model}},
                "sr1": {"market": "sofr_1m", "horizon": horizon, "data": {"simulate": {"rates_from": "sr3"}}},
            }
            strategies = [
                "term_carry",
                {"use": "futures_spread", "params": {"front": "sr3", "against": "sr1"}},
            ]
            config = _config(scratch, horizon, markets=markets, strategies=strategies, account="shared")
            sides[horizon] = [*BACKTESTER, "run", config, "--out", f"{scratch}/{horizon}", "--no-report"]
        seconds, megabytes = commands(sides, rounds=3)
        for horizon in sides:
            quoted[horizon] = len(pd.read_csv(f"{scratch}/{horizon}/signals.csv"))
    ratios = (each["20Y"] / each["2Y"] for each in (quoted, seconds, megabytes))
    print("  x{:.1f} the contracts priced: time x{:.1f}, memory x{:.1f} (target 12)".format(*ratios))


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
    """200 points of term_carry on 1987-2000, against separate commands; and on two processes."""
    if not (data := real_data()):
        return
    with tempfile.TemporaryDirectory() as scratch:
        base = {"extends": str(HISTORY), "period": YEARS, "strategies": ["term_carry"]}
        tail = ["--data-dir", data, "--out"]
        sides = {
            "one run": [
                *BACKTESTER,
                "run",
                _config(scratch, "run", **base),
                *tail,
                f"{scratch}/run",
                "--no-report",
            ]
        }
        grid = {
            "costs.spread_bp": np.linspace(8, 17.5, 20).tolist(),
            "costs.futures_fee": list(range(20, 30)),
        }
        config = _config(scratch, "sweep", **base, sweep={"grid": grid})
        for jobs in (1, 2):
            sides[f"--jobs {jobs}"] = [
                *BACKTESTER,
                "sweep",
                config,
                *tail,
                f"{scratch}/sweep",
                "--jobs",
                str(jobs),
            ]
        seconds, _ = commands(sides, rounds=3)
    print(f"  one run: {(one := seconds.pop('one run')):.2f} s")
    for name, taken in seconds.items():
        print(
            f"  200 points, {name}: {taken:.1f} s, or {taken / one / 200:.3f} of 200 commands (target 0.03)"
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
