"""Running from Python: settings, instances, and what a result can give."""

import json
import subprocess
import threading
from pathlib import Path
from typing import Annotated

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from pydantic import Field

import backtester
from backtester import BacktesterError, Strategy
from backtester.report.charts import RUN_CHARTS
from backtester.testing import small_market
from tests.helpers import COMMAND, CONFIGS, NO_COSTS, ROOT, contents


class Buyer(Strategy):
    """Buys once, and remembers that it has."""

    lots: Annotated[int, Field(ge=1)]
    contract: str = "EDM2001"
    _has_bought = False

    def on_quote(self, market, book):
        if not self._has_bought:
            self._has_bought = True
            yield book.buy(self.contract, self.lots)


def rising(*strategies):
    """The future gains 10 bp, loses 4 and gains 2, with no costs and no interest."""
    config = small_market(days=4, prices={"EDM2001": [95.0, 95.1, 95.06, 95.08]})
    config["data"]["overnight"]["ON"] = 0.0
    return config | {"costs": NO_COSTS, "strategies": list(strategies)}


@pytest.mark.slow
def test_set_gives_the_same_folder_as_the_flag(cli):
    config = CONFIGS / "dunmall_1982.yaml"
    cli("run", config, "--no-report", "--out", "a", "--set", "tbill_discount.contracts=5")
    result = backtester.run(config, out="b", report=False, set={"tbill_discount.contracts": np.int64(5)})
    assert contents(Path("a")) == contents(Path("b"))
    assert result.trades["contracts"].tolist() == [5, 5]


@pytest.mark.slow
def test_an_instance_is_copied_for_each_run_and_its_parameters_are_recorded():
    buyer = Buyer(lots=2)
    first, again = backtester.run(rising(buyer)), backtester.run(rising(buyer), set={"Buyer.lots": "3"})
    assert (first.totals["trading_pnl"]["Buyer"], again.totals["trading_pnl"]["Buyer"]) == (400, 600)
    assert (buyer.lots, buyer._has_bought) == (2, False)
    assert again.manifest["strategies"]["Buyer"]["params"] == {"lots": 3, "contract": "EDM2001"}
    assert first.manifest["config"]["strategies"][0]["use"] == "Buyer(lots=2)"


@pytest.mark.slow
def test_an_instance_with_its_own_init_runs_but_cannot_be_given_other_parameters():
    class Doubler(Buyer):
        def __init__(self, half):
            super().__init__(lots=2 * half)

    assert backtester.run(rising(Doubler(2))).totals["trading_pnl"].item() == 800
    with pytest.raises(BacktesterError, match="its own __init__ has already used"):
        backtester.run(rising(Doubler(2)), set={"Doubler.lots": 1})


def test_an_instance_that_cannot_be_copied_is_named():
    buyer = Buyer(lots=1)
    buyer._lock = threading.Lock()
    with pytest.raises(BacktesterError, match="strategy Buyer could not be copied"):
        backtester.run(rising(buyer))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"lots": 0}, "lots: .* but found 0"),
        ({}, "`lots` is missing"),
        ({"lots": 1, "lot": 1}, "Did you mean lots"),
    ],
)
def test_a_wrong_parameter_is_named_with_its_cause(params, message):
    with pytest.raises(BacktesterError, match=message):
        Buyer(**params)


JOBS = [backtester.run, backtester.load, backtester.sweep, backtester.check_strategy]


@pytest.mark.parametrize(
    "job", [*JOBS, lambda *config, **more: backtester.study("mispricing", *config, **more)]
)
@pytest.mark.parametrize(
    ("config", "more", "message"),
    [
        (None, {}, "config: expected a YAML file's path or a mapping"),
        (pd.DataFrame(), {}, "but found a DataFrame"),
        ("missing.yaml", {}, "cannot read the config"),
        (CONFIGS / "sweep.yaml", {"set": ["costs.spread_bp=6"]}, "set: expected a mapping"),
        (
            CONFIGS / "sweep.yaml",
            {"set": {"costs.sprad_bp": 6}},
            r"set\['costs.sprad_bp'\].*Did you mean spread_bp",
        ),
        (CONFIGS / "sweep.yaml", {"data_dir": 5}, "data_dir: expected a path"),
    ],
)
def test_each_job_refuses_bad_arguments(job, config, more, message):
    with pytest.raises(BacktesterError, match=message):
        job(config, **more)


@pytest.mark.slow
def test_no_job_writes_anything_without_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = rising(Buyer(lots=1)) | {"sweep": {"grid": {"Buyer.lots": [1, 2]}}}
    results = [*(job(config) for job in JOBS), backtester.study("mispricing", config)]
    assert all("<table" in result._repr_html_() for result in results)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(BacktesterError, match="give `out`"):
        backtester.run(config, xlsx=True)


@pytest.mark.slow
def test_returns_are_each_days_gain_over_all_strategies_without_the_interest_on_capital(tmp_path):
    config = rising(Buyer(lots=1), {"use": Buyer(lots=2), "name": "other"})
    returns = backtester.run(config, out=tmp_path / "out", report=False).returns
    assert returns.to_dict() == dict(
        zip(pd.bdate_range("2001-01-02", periods=4), [0, 750, -300, 150], strict=True)
    )
    assert backtester.open_run(tmp_path / "out").returns.equals(returns)
    config["data"]["overnight"]["ON"] = 5.0
    rich, poor = (backtester.run(config, set={"risk.capital": capital}) for capital in (1e8, None))
    assert rich.returns.tolist() == pytest.approx(poor.returns.tolist(), abs=0.021)
    assert rich.returns.sum() == pytest.approx(rich.totals["trading_pnl"].sum())


def test_a_run_of_the_first_release_plots_and_exports_but_has_no_returns(tmp_path):
    old = backtester.open_run(ROOT / "tests/report/format_1")
    assert old.plot().axes[0].lines[0].get_label() == "P&L with interest"
    old.to_excel(tmp_path / "old.xlsx")
    assert len(pd.read_excel(tmp_path / "old.xlsx", "trades", engine="calamine")) == len(old.trades) > 0
    with pytest.raises(BacktesterError, match="kept no daily trading P&L"):
        _ = old.returns


@pytest.fixture(scope="module")
def both():
    return backtester.run(CONFIGS / "eurodollar.yaml")


@pytest.mark.slow
def test_a_window_keeps_the_running_totals(both):
    (axes,) = both.plot("equity", "2002-07-08", "2002-07-10", strategy="term_carry").axes
    dealable, at_marks, realised = (line.get_ydata().tolist() for line in axes.lines[:3])
    own = "strategy == 'term_carry' and "
    days = both.equity.query(own + "'2002-07-08' <= date <= '2002-07-10'")
    assert (dealable, at_marks) == (days["dealable_pnl"].tolist(), days["trading_pnl"].tolist())
    earlier = both.trades.query(own + "end_date < '2002-07-08'")["realised"].sum()
    assert realised == pytest.approx([earlier] * 3)
    assert earlier > 0


def test_a_windows_waterfall_explains_the_trades_entered_in_it(both):
    figure = both.plot("waterfall", start="2002-01-01", strategy="term_carry")
    assert "for trades entered from 2002-01-01" in figure.subfigs[0].get_suptitle()
    (axes,) = figure.axes
    *steps, total = (bar.get_width() for bar in axes.patches)
    later = both.trades.query("strategy == 'term_carry' and entry_date >= '2002-01-01'")["realised"].sum()
    assert (sum(steps), total) == pytest.approx((later, later), abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("chart", [name for name in RUN_CHARTS if name not in ("records", "strips")])
def test_each_chart_is_drawn_for_each_strategy_and_called_simulated(both, chart):
    settings = dict(mpl.rcParams)
    figure = both.plot(chart)
    titles = [part.get_suptitle() for part in figure.subfigs]
    assert [title.partition(":")[0] for title in titles] == ["term_carry", "overnight_roll"]
    assert all(title.endswith("(simulated data)") for title in titles)
    assert (figure._repr_png_()[:4], dict(mpl.rcParams)) == (b"\x89PNG", settings)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"chart": "equty"}, "Did you mean equity"),
        ({"strategy": "term"}, "unknown strategy 'term'"),
        ({"chart": "records"}, "no recorded value for term_carry or overnight_roll"),
        ({"start": "2010-01-01"}, "nothing to draw .* from 2010-01-01"),
    ],
)
def test_a_plot_of_nothing_is_refused(both, arguments, message):
    with pytest.raises(BacktesterError, match=message):
        both.plot(**arguments)


def test_a_result_shows_its_warnings_and_escapes_names():
    config = rising({"use": Buyer(lots=1), "name": "<b>$1"})
    del config["data"]["overnight"], config["data"]["curve"]["ON"]
    result = backtester.run(config)
    assert "There is no overnight rate" in repr(result)
    assert ("&lt;b&gt;$1" in result._repr_html_(), "<b>" in result._repr_html_()) == (True, False)


@pytest.mark.slow
def test_json_is_the_summary_alone_even_if_a_plug_in_prints(cli):
    Path("loud.py").write_text(
        "from backtester import Strategy\nprint('loaded')\n"
        "class Loud(Strategy):\n    def on_quote(self, market, book):\n        print('a day')\n"
    )
    config = {"market": "euribor", "data": {"simulate": {"days": 5}}, "strategies": ["loud.py"]}
    Path("c.yaml").write_text(json.dumps(config))
    status, out, err = cli("run", "c.yaml", "--json", "--no-report")
    assert (status, json.loads(out)) == (0, json.loads(Path("reports/c/summary.json").read_text()))
    assert (err.count("a day"), "loaded" in err, "gave no order" in err) == (5, True, True)


@pytest.mark.slow
def test_json_is_kept_apart_from_what_compiled_code_writes(tmp_path):
    (tmp_path / "raw.py").write_text(
        "import os, sys\nfrom backtester import Strategy\nclass Raw(Strategy):\n"
        "    def on_quote(self, market, book):\n        os.write(1, b'raw'); sys.__stdout__.write('past')\n"
    )
    config = {"market": "euribor", "data": {"simulate": {"days": 2}}, "strategies": ["raw.py"]}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    done = subprocess.run(
        [*COMMAND, "run", "c.yaml", "--json", "--no-report"], cwd=tmp_path, capture_output=True
    )
    assert (json.loads(done.stdout)["simulated"], done.stderr.count(b"raw") >= 2, b"past" in done.stderr) == (
        True,
        True,
        True,
    )


def test_a_parameter_changed_on_an_instance_is_checked():
    buyer = Buyer(lots=1)
    buyer.lots = 0
    with pytest.raises(BacktesterError, match="lots: expected greater than or equal to 1"):
        backtester.run(rising(buyer))


def test_loaded_tables_stay_simulated_through_an_edit():
    config = rising(Buyer(lots=1))
    tables = backtester.load(config).tables
    edited = {key: table[table["date"] < "2001-01-05"] for key, table in tables.items()}
    assert backtester.run(config, set={"data": edited, "period.end": np.datetime64("2001-01-03")}).summary[
        "simulated"
    ]
