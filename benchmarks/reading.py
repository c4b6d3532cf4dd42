"""Reading ten times the rows, in several layouts."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.conventions.markets import MARKETS
from backtester.history.gathering.load import read_history
from backtester.history.readers.source import Source
from benchmarks.timing import medians

RANKS = [f"ED{rank}" for rank in range(1, 11)]


def _files(folder: Path, days: int) -> dict[str, Path]:
    dates = pd.bdate_range("1982-01-04", periods=days, name="date")
    wide = pd.DataFrame(np.random.default_rng(0).integers(9400, 9500, (days, 10)) / 100, dates, RANKS)
    long = wide.rename_axis(columns="contract").stack().to_frame("close").reset_index()
    bars = long.assign(date=long["date"] + pd.to_timedelta(long.index % 10, "h"), contract="ED1")
    writers = {
        "long.csv": lambda path: long.to_csv(path, index=False),
        "wide.csv": lambda path: wide.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y"),
        "hourly.csv": lambda path: bars.to_csv(path, index=False),
        "long.json": lambda path: long.to_json(path, orient="records", date_format="iso"),
        "wide.xlsx": wide.to_excel,
    }
    for name, write in writers.items():
        write(folder / f"{days}-{name}")
    return {name: folder / f"{days}-{name}" for name in writers}


def _read(path: Path) -> None:
    read_history(MARKETS["eurodollar"], {"futures": [Source(path=path)]}, path.parent)


def _peak_bytes(path: Path) -> int:
    tracemalloc.start()
    _read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        few, many = _files(Path(folder), 2_000), _files(Path(folder), 20_000)
        for name in few:
            sides = {"few": few[name], "many": many[name]}
            seconds = medians(
                {side: lambda path=path: lambda: _read(path) for side, path in sides.items()}, 3
            )
            print(
                f"  {name}: 200,000 prices in {seconds['many']:.2f} s; ten times the rows take "
                f"{seconds['many'] / seconds['few']:.1f} times the time and "
                f"{_peak_bytes(many[name]) / _peak_bytes(few[name]):.1f} times the memory",
                flush=True,
            )
