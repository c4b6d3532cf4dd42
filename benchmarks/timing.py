"""Measuring several sides alternately, so that a slow spell of the machine falls on all of them."""

import gc
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

ROOT = Path(__file__).parents[1]
BACKTESTER = [sys.executable, "-m", "backtester"]
TABLE: list[str] = []
"""The rows that `judge` has made."""


def judge(work: str, figure: float, form: str, least: float = 0, most: float = math.inf) -> None:
    """Adds a figure to the table. One that misses its target is in bold."""
    shown, target = (
        form.format(figure),
        f"at least {form.format(least)}" if least else f"at most {form.format(most)}",
    )
    TABLE.append(f"| {work} | {shown if least <= figure <= most else f'**{shown}**'} | {target} |")
    print(f"  {work}: {shown}", flush=True)


def medians(sides: dict[str, Callable[[], Callable[[], Any]]], rounds: int) -> dict[str, float]:
    """Each side prepares, untimed, and returns the work to be timed. The result is in seconds."""
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(rounds):
        for name, prepare in sides.items():
            work = prepare()
            gc.collect()
            start = time.perf_counter()
            work()
            seconds[name].append(time.perf_counter() - start)
    return {name: median(times) for name, times in seconds.items()}


def commands(sides: dict[str, list[Any]], rounds: int) -> tuple[dict[str, float], dict[str, float]]:
    """Each command's median seconds, and its peak megabytes. Each runs in a new folder, and writes there."""
    megabytes = dict.fromkeys(sides, 0.0)

    def run(name: str) -> None:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(sides[name], cwd=tempfile.mkdtemp(dir=scratch), **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, sides[name])
        megabytes[name] = max(megabytes[name], usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))

    with tempfile.TemporaryDirectory() as scratch:
        return medians({name: lambda name=name: lambda: run(name) for name in sides}, rounds), megabytes


def real_data() -> Path | None:
    folder = os.environ.get("BACKTESTER_MARKET_DATA")
    if not folder:
        print("  skipped: set BACKTESTER_MARKET_DATA to the folder of real data")
    return Path(folder, "tidy").absolute() if folder else None
