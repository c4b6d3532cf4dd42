"""The commands that write or repeat things, as Python calls."""

from pathlib import Path

import pytest

import backtester
from backtester import BacktesterError
from tests.helpers import CONFIGS, contents
from tests.publishers import Publishers, serving

PLUGIN = """
from backtester import Strategy
class Mine(Strategy):
    size: int = 1
    def on_quote(self, market, book):
        yield from book.target({market.ranked([2])[0]: self.size})
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_simulated_market_is_run_repeated_and_reported():
    config = backtester.simulate(out="made", market="sofr_3m", days=40, seed=3, set={"random_gaps": 4})
    assert len(backtester.run(config, out="saved", report=False).trades) > 0
    assert backtester.rerun("saved", data_dir="made").is_same
    assert "Simulated data" in backtester.write_report("saved", out="page.html").read_text()


@pytest.mark.slow
def test_a_sweep_is_repeated_on_its_own_code_and_shows_changed_data(cli):
    config = backtester.simulate(out="data", days=40)
    Path("mine.py").write_text(PLUGIN)
    changes = {
        "strategies": [{"use": str(Path("mine.py").resolve()), "name": "m"}],
        "sweep.grid": {"m.size": [1, 2]},
    }
    backtester.sweep(config, set=changes, out="swept")
    Path("mine.py").unlink()
    before = contents(Path("swept"))
    assert (cli("rerun", "swept")[0], contents(Path("swept"))) == (0, before)
    futures = next(Path("data").glob("*futures.csv"))
    futures.write_text("\n".join(futures.read_text().splitlines()[:-30]))
    again = backtester.rerun("swept")
    assert (again.is_same, list(again.inputs)) == (False, [futures.name])
    assert "sweep.csv" in [table.file for table in again.tables]
    Path("swept/sweep.csv").write_text("edited")
    with pytest.raises(BacktesterError, match=r"sweep\.csv.*has changed"):
        backtester.rerun("swept")


def test_fetch_gives_its_files(monkeypatch):
    with serving(monkeypatch, Publishers()), pytest.warns(UserWarning, match="."):
        (path,) = backtester.fetch("sofr", out="rates")
    assert path.read_text().startswith("date,ON")
    with pytest.raises(BacktesterError, match="sofr"):
        backtester.fetch(["sofer"])


@pytest.mark.slow
def test_todays_page_keeps_a_users_text_as_text():
    strategies = [{"use": "term_carry", "name": "<b>x</b>"}]
    book = backtester.today(CONFIGS / "eurodollar.yaml", set={"strategies": strategies}, out="today.html")
    page = Path("today.html").read_text()
    assert (len(book.trades) > 0, "<b>x" in page) == (True, False)
    assert all(each in page for each in ("&lt;b&gt;x", "DV01 by tenor", "The worst days", "Simulated data"))
