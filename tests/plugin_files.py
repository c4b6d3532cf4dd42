"""The source of small plug-ins, and a project to run them in."""

from pathlib import Path

import pytest

HEAD = "from backtester import Strategy\n"
CONFIG = "market: eurodollar\ndata: {curve: c.csv, futures: f.csv}\nstrategies:\n  - use: %s\n"


def strategy(body, top=""):
    return (
        f"{HEAD}{top}\nclass Mine(Strategy):\n    size: int = 1\n    def on_quote(self, market, book):\n  "
        f"      {body}\n"
    )


@pytest.fixture
def project(cli, tmp_path):
    cli("simulate", "--days", 60, "--set", "noise_bp=3", "--out", "sim")
    for name, key in (("c", "curve"), ("f", "futures")):
        (tmp_path / f"sim/simulated_eurodollar_{key}.csv").rename(f"{name}.csv")

    def project(source, use="mine.py:Mine", file="mine.py"):
        Path(file).parent.mkdir(exist_ok=True)
        Path(file).write_text(source)
        Path("c.yaml").write_text(CONFIG % use)
        return "c.yaml"

    return project


BUYS = strategy("yield book.buy('EDM2001', self.size)")
