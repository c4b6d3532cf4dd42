"""The rungs from paper to dealable, worked by hand on bare futures and set against other runs on hedges."""

import pandas as pd
import pytest

import backtester
from backtester import Future, Package
from backtester.testing import backtest, small_market
from tests.analysis.test_conclusion import AsPackages, three_episodes
from tests.helpers import (
    CONFIGS,
    NO_COSTS,
    PAPER,
    buy,
    figures_of,
    flat,
    play,
    scripted,
    sell,
    simulated,
    unwind,
)

DAYS = pd.bdate_range("2001-01-22", periods=8).strftime("%Y-%m-%d").tolist()
CURVE = flat(DAYS[0], DAYS[-1])
TICKS = [0, 1, 3, 6, 10, 15, 21, 28]
"""June's price above 95 on each day, in basis points of $25."""


def futures(untraded=()):
    june = pd.DataFrame({"date": DAYS, "contract": "EDM2001", "close": [95 + each / 100 for each in TICKS]})
    june["volume"] = [0 if day in untraded else 100 for day in range(len(DAYS))]
    return pd.concat([june, june.assign(contract="EDU2001", volume=100)])


def on(orders):
    return {DAYS[day]: order for day, order in orders.items()}


def rungs(result, name=None):
    figures = figures_of(result, name)
    ladder = figures["reality"]["ladder"]
    assert list(ladder) == ["paper", "live_quotes", "beyond_doubt", "next_quote"]
    assert (ladder["paper"], ladder["next_quote"]) == (figures["trading_pnl"], figures["dealable_pnl"])
    return list(ladder.values())


def outcomes(result):
    return [test["outcome"] for test in figures_of(result)["reality"]["tests"].values()]


def test_bare_futures_are_dealt_a_quote_later_and_the_curve_does_not_apply():
    result = play(on({0: buy("EDM2001", 2), 2: sell("EDM2001"), 4: sell("EDM2001")}), CURVE, futures())
    paper, late = 25 * (3 + 10), 25 * ((6 - 1) + (15 - 1))
    assert rungs(result) == [paper, paper, paper, late]
    assert outcomes(result) == ["already_made", "does_not_apply", "made"]
    assert (result.trades["dealable"].item(), result.equity["dealable_pnl"].iloc[-1]) == (late, late)
    # Two contracts cross half the spread on the way in, and again on the way out.
    assert figures_of(result)["reality"]["breakeven_spread_bp"] == late / (2 * 25)


def test_dropping_an_opener_drops_its_close_and_leaves_the_next_lot_alone():
    script = on({0: buy("EDM2001", 3), 1: buy("EDM2001"), 3: sell("EDM2001", 3), 5: sell("EDM2001")})
    result = play(script, CURVE, futures(untraded=[0]), quotes="all")
    assert rungs(result) == [25 * (3 * 6 + 14), 25 * 14, 25 * 14, 25 * (21 - 3)]
    assert result.trades["dropped_by"].tolist() == ["live_quotes", ""]


def test_an_opener_that_finds_no_live_quote_later_leaves_no_short_behind():
    script = on({0: buy("EDM2001"), 1: buy("EDU2001"), 2: sell("EDU2001"), 6: sell("EDM2001")})
    result = play(script, CURVE, futures(untraded=range(1, 6)))
    assert rungs(result)[-1] == 25 * (6 - 3)
    assert result.trades["dropped_by"].tolist() == ["next_quote", ""]


def test_an_order_that_finds_only_dead_quotes_later_was_tested_and_made_nothing():
    result = play(on({0: buy("EDM2001")}), CURVE, futures(untraded=range(1, 8)))
    assert (rungs(result), outcomes(result)[-1]) == ([25 * 28] * 3 + [0], "made")


def test_an_exit_on_a_dead_quote_is_moved_to_the_next_live_one():
    result = play(on({0: buy("EDM2001"), 2: sell("EDM2001")}), CURVE, futures(untraded=[2, 3]), quotes="all")
    assert rungs(result) == [25 * 3, 25 * 10, 25 * 10, 25 * (10 - 1)]


def test_a_package_is_unwound_a_quote_later_too():
    script = on({0: lambda *_: Package(Future("EDM2001", 1), Future("EDU2001", 1)), 3: unwind})
    assert rungs(play(script, CURVE, futures())) == [2 * 25 * 6] * 3 + [2 * 25 * (10 - 1)]


def test_a_run_that_was_dealt_late_is_not_delayed_again():
    script = on({0: buy("EDM2001"), 2: sell("EDM2001"), 3: buy("EDM2001"), 5: sell("EDM2001")})
    result = play(script, CURVE, futures(untraded=[3]), execution="next_quote", quotes="all")
    # The first exit was filled on the dead day, and so waits for the next.
    assert rungs(result)[1:] == [25 * (10 - 1)] * 3
    assert outcomes(result)[-1] == "already_made"


def test_a_limit_holds_once_the_trade_that_made_room_is_dropped():
    script = on({0: sell("EDM2001"), 1: buy("EDU2001", 2), 5: buy("EDU2001", 2)})
    result = play(script, CURVE, futures(untraded=[0]), quotes="all", risk={"max_dv01": 30})
    assert (len(result.trades), len(result.refusals)) == (2, 1)
    assert rungs(result) == [25 * (2 * 27 - 28), 0, 0, 0]


def test_a_shared_accounts_limit_holds_across_its_strategies():
    entries = {"short": on({0: sell("EDM2001")}), "long": on({1: buy("EDU2001", 2)})}
    config = {
        "market": "eurodollar",
        "data": {"curve": CURVE, "futures": futures(untraded=[0])},
        "strategies": [{"use": scripted(script), "name": name} for name, script in entries.items()],
    }
    result = backtester.run(
        config | {"costs": NO_COSTS, "quotes": "all", "account": "shared", "risk": {"max_dv01": 30}}
    )
    assert rungs(result, "long") == [25 * 2 * 27, 0, 0, 0]
    assert list(result.summary["portfolio"]["ladder"].values()) == [25 * (2 * 27 - 28), 0, 0, 0]


def test_with_no_later_quote_there_is_no_figure_and_the_rung_before_leads():
    result = backtester.run(CONFIGS / "dunmall_1982.yaml")
    paper = figures_of(result)["trading_pnl"]
    assert rungs(result) == [paper, paper, paper, None]
    assert result.trades["promised"].tolist() == [490.25, 778.07]
    assert (outcomes(result)[-1], result.trades["dealable"].isna().all()) == ("not_possible", True)
    assert "$1,268 is beyond doubt but not tested a quote later" in figures_of(result)["verdict"][0]


def test_no_trades_could_deal_nothing():
    assert rungs(play({}, CURVE, futures())) == [0, 0, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize(("market", "use"), [("fed_funds", "term_carry"), ("eurodollar", "overnight_roll")])
def test_the_rungs_of_the_papers_run_are_those_of_runs_on_the_default_terms(market, use):
    planted = {"random_gaps": 20, "policy_step_bp": 25, "tenors": ["1M", "3M", "6M", "12M"], "days": 560}
    config = simulated(market, [use], **planted) | {"period": {"end": "2001-12-31"}}
    paper = backtester.run(config | PAPER)
    default, late = (backtester.run(config | {"execution": each}) for each in ("same_quote", "next_quote"))
    # The default run also trades gaps that the straight line did not show.
    keys = paper.trades.set_index(["signal_date", "contract", "side"]).index
    kept = [each.trades.set_index(keys.names)["realised"].reindex(keys).sum() for each in (default, late)]
    assert rungs(paper)[2:] == pytest.approx(kept, abs=0.02 * len(keys))
    assert (paper.trades["dropped_by"] == "beyond_doubt").sum() >= 3
    assert (outcomes(paper)[1], outcomes(default)[1]) == ("made", "already_made")


@pytest.mark.slow
def test_a_hedge_that_promised_a_loss_keeps_it():
    inside = scripted({"2001-01-08": lambda market, _: market.bases()[0].cash_and_carry()})
    result = backtest(inside, small_market(days=130))
    assert rungs(result)[2] == rungs(result)[0] < 0
    assert result.trades["dropped_by"].item() == ""


def test_a_plug_in_that_ignores_the_curves_doubt_is_held_to_it():
    class Eager(backtester.Strategy):
        def on_quote(self, market, book):
            for basis in market.bases():
                if -2 * basis.doubt_bp < basis.excess_bp < 0 and abs(basis.gap_bp) > 5:
                    yield basis.cash_and_carry()

    config = simulated("sofr_1m", policy_step_bp=50, tenors=["1M", "3M", "6M", "12M"], days=40)
    trades = backtest(Eager, config).trades.query("promised > 0")
    assert (len(trades) > 5, set(trades["dropped_by"])) == (True, {"beyond_doubt"})


def test_futures_and_their_hedge_in_two_orders_are_dropped_together():
    def apart(*_):
        return [Package(Future("EDM2001", 1)), Package(backtester.Deposit(1e6, "2001-06-20"))]

    result = play(on({0: apart, 2: apart}), CURVE, futures(untraded=[0]), quotes="all")
    assert result.trades["dropped_by"].tolist() == ["live_quotes", "live_quotes", "", ""]


@pytest.mark.slow
@pytest.mark.parametrize("dead_days", [2, 6])
def test_the_result_a_quote_later_waits_for_a_live_quote_as_a_late_run_does(dead_days):
    config = small_market(days=200, gaps_bp={("2001-01-08", "EDM2001"): 80})
    tables = backtester.load(config).tables
    rows, dead = tables["futures"], pd.bdate_range("2001-01-09", periods=dead_days)
    volumes = 1 - (rows["date"].isin(dead) & (rows["contract"] == "EDM2001"))
    config |= {"data": tables | {"futures": rows.assign(volume=volumes)}}
    late = backtest("term_carry", config | {"execution": "next_quote"}).trades["realised"]
    assert len(late) == (dead_days < 5)
    assert backtest("term_carry", config).trades["realised_next_quote"].item() == pytest.approx(
        late.sum(), abs=0.03
    )


@pytest.mark.slow
def test_a_hedge_of_ones_own_legs_climbs_as_the_bundled_one_does():
    market = small_market(gaps_bp=three_episodes())
    assert rungs(backtest(AsPackages, market)) == pytest.approx(
        rungs(backtest("term_carry", market)), rel=0.02
    )


def test_a_quote_that_is_only_later_seen_to_have_stuck_is_dropped_with_hindsight():
    stuck = pd.DataFrame({"date": DAYS, "contract": "EDU2001", "close": 95.0})
    others = [
        futures().query("contract == 'EDM2001'").assign(contract=each) for each in ("EDM2001", "EDZ2001")
    ]
    result = play(on({1: buy("EDU2001")}), CURVE, pd.concat([*others, stuck]))
    assert result.dead_quotes["date"].min() > pd.Timestamp(DAYS[1])
    assert result.trades["dropped_by"].item() == "live_quotes"


@pytest.mark.slow
@pytest.mark.parametrize("market", ["eurodollar", "sofr_3m", "fed_funds"])
def test_the_defaults_keep_gaps_that_last_well_beyond_the_band(market):
    config = simulated(market, random_gaps=30, random_gap_bp=70 if market == "eurodollar" else 12)
    paper, default = (backtester.run(config | each).trades for each in (PAPER, {}))
    beyond_bp = 100 * pd.concat([paper.futures_rate - paper.upper, paper.lower - paper.futures_rate], axis=1)
    clear = paper[beyond_bp.max(axis=1) >= 5]
    kept = clear.merge(default[["signal_date", "contract"]])
    assert len(clear) > 30
    assert kept["promised"].sum() >= 0.9 * clear["promised"].sum()
