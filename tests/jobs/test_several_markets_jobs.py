"""Each job covers every market of a run."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import yaml

import backtester
from tests.engine.test_several_markets import as_tables, desk, entry
from tests.helpers import figures_of


@pytest.fixture
def written(cli):
    """Two simulated markets as files, with a typo in the second's curve."""
    markets = {
        "sr3": entry("sofr_3m", days=90) | {"horizon": "2Y"},
        "zq": entry("fed_funds", rates_from="sr3", typos=1, noise_bp=2),
    }
    Path("model.yaml").write_text(yaml.safe_dump({"markets": markets}, sort_keys=False))
    assert cli("simulate", "model.yaml", "--out", "sim").status == 0
    return "sim/config.yaml"


@pytest.mark.slow
def test_check_says_which_market_each_file_and_finding_is_of(cli, written):
    found = json.loads(cli("check", written, "--json").out)
    assert {(row["market"], row["key"]) for row in found["inputs"]} == {
        (name, key) for name in ("sr3", "zq") for key in ("futures", "curve", "overnight")
    }
    assert {row["market"] for row in found["findings"] if row["suspect"]} == {"zq"}
    assert ("sr3", "24M") in {(row["market"], row["series"]) for row in found["coverage"]}
    assert "zq curve" in cli("check", written).out


@pytest.mark.slow
def test_price_takes_any_entry(cli, written):
    sheet = json.loads(cli("price", written, "--market", "zq", "--json").out)
    assert {row["contract"][:2] for row in sheet["contracts"]} == {"ZQ"}
    assert "Did you mean zq" in cli("price", written, "--market", "zqq").err


@pytest.mark.slow
def test_an_extending_config_finds_each_entrys_files(cli, written):
    Path("mine.yaml").write_text(f"extends: {written}\nmarkets: {{zq: {{costs: {{futures_fee: 1}}}}}}")
    config = backtester.run("mine.yaml", set={"markets.zq.interpolation.extrapolate": True}).manifest[
        "config"
    ]
    assert [each["costs"]["futures_fee"] for each in config["markets"].values()] == [15, 1]
    assert [each["interpolation"]["extrapolate"] for each in config["markets"].values()] == [False, True]


@pytest.mark.slow
def test_the_look_ahead_check_passes_honest_strategies_and_finds_a_peek_at_another_market():
    class Peeks(backtester.Strategy):
        def on_quote(self, market, book):
            if market.of("zq")._futures.table["close"].iloc[-1] * 400 % 2 < 1:
                return book.buy(next(iter(market.prices())))
            return book.sell(next(iter(market.prices())))

    config = desk(days=70)
    found = backtester.check_strategy(config | {"strategies": [*config["strategies"], Peeks]}, samples=3)
    assert found.strategies["verdict"].tolist() == ["passed"] * 4 + ["failed"]


@pytest.mark.slow
def test_a_sweep_varies_any_entry_and_its_points_are_single_runs():
    config = as_tables(desk(days=140))
    grid = {"markets.zq.costs.futures_fee": [1, 30], "markets.sr3.horizon": ["1Y", "2Y"]}
    plan = {"grid": grid, "walk_forward": {"train_months": 3, "test_months": 2, "objective": "clean_pnl"}}
    swept = backtester.sweep(config | {"sweep": plan})
    for values, rows in swept.points.groupby(list(grid)):
        single = backtester.run(config, set=dict(zip(grid, values, strict=True)))
        assert rows["trading_pnl"].tolist() == single.totals["trading_pnl"].tolist()
    assert swept.points["trading_pnl"].nunique() > 6
    assert set(swept.walk_forward["strategy"]) == set(swept.points["strategy"])


@pytest.mark.slow
def test_a_shared_accounts_folder_has_the_portfolio_and_the_spreads(cli, tmp_path):
    result = backtester.run(desk(days=60, account="shared"), out="a", xlsx=True)
    page = Path("a/report.html").read_text()
    assert all(words in page for words in ("<h2>Portfolio</h2>", "sr3 against zq", "zq: market"))
    again = backtester.open_run("a")
    pd.testing.assert_frame_equal(again.spreads, result.spreads)
    assert figures_of(again, "futures_spread")["market"] == "sofr_3m and fed_funds"
    sheets = openpyxl.load_workbook("a/result.xlsx", read_only=True)
    assert [cell.value for cell in next(sheets["summary"].rows)][-1] == "portfolio"
    assert {"spreads", "convexity_bias"} <= set(sheets.sheetnames)
    assert len(again.plot("portfolio").axes) == 1
    backtester.run(desk(days=60), out="b", report=False)
    assert cli("report", "a", "b", "--out", "both.html").status == 0
    assert "separate" in Path("both.html").read_text()
    with pytest.raises(backtester.BacktesterError, match="it needs `account: shared`"):
        backtester.open_run("b").plot("portfolio")


@pytest.mark.slow
def test_simulates_options_reach_every_entry(cli, written):
    assert cli("simulate", "model.yaml", "--days", 12, "--set", "tenors=[1M, 3M]", "--out", "few").status == 0
    assert [pd.read_csv(path).shape for path in sorted(Path("few").glob("*curve.csv"))] == [(12, 3), (12, 3)]
