"""Sweeps and walk-forwards go by what could have been dealt, as far as that was known."""

import pandas as pd
import pytest

import backtester
from backtester.testing import small_market
from tests.helpers import CONFIGS, NO_COSTS, figures_of, simulated, simulated_tables

CHOICE = ["Buys.contract", "in_sample_pnl", "in_sample_dealable_pnl"]


class Buys(backtester.Strategy):
    """One contract, on one day."""

    contract: str = "EDM2001"
    on: str = "2001-01-02"

    def on_quote(self, market, book):
        if str(market.date) == self.on:
            yield book.buy(self.contract)


def quick_and_slow(days=6):
    """June gains 20 bp, 16 of them by the next quote. September gains 10 bp, all of them after it."""
    prices = {"EDM2001": [95.0, 95.16] + [95.2] * (days - 2), "EDU2001": [94.0, 94.0] + [94.1] * (days - 2)}
    config = small_market(days=days, prices=prices)
    config["data"]["overnight"]["ON"] = 0.0
    return config | {"costs": NO_COSTS, "strategies": [{"use": Buys}]}


def swept(config, **plan):
    return backtester.sweep(config | {"sweep": {"grid": {"Buys.contract": ["EDM2001", "EDU2001"]}} | plan})


@pytest.mark.parametrize(("plan", "best"), [({}, "EDU2001"), ({"objective": "pnl"}, "EDM2001")])
def test_the_best_point_is_the_best_that_could_have_been_dealt_unless_paper_is_asked_for(plan, best):
    found = swept(quick_and_slow(), **plan)
    assert found.points[["trading_pnl", "dealable_pnl"]].to_numpy().tolist() == [[500, 100], [250, 250]]
    assert found.best["Buys.contract"] == found.ranking()["USD"]["Buys.contract"].iloc[0] == best


def test_points_that_cannot_be_tested_rank_by_the_rung_before():
    grid = {"tbill_discount.contracts": [1, 3, 2]}
    found = backtester.sweep(CONFIGS / "dunmall_1982.yaml", set={"sweep": {"grid": grid}})
    assert found.points["dealable_pnl"].isna().all()
    assert found.ranking()["USD"]["tbill_discount.contracts"].tolist() == ["3", "2", "1"]


@pytest.mark.slow
def test_a_points_dealable_profit_is_that_of_a_single_run():
    config = simulated(days=120, seed=2, noise_bp=2, random_gaps=12, typos=4)
    found = backtester.sweep(
        config | {"sweep": {"grid": {"quotes": ["live", "all"], "price": ["open", "close"]}}}
    )
    for point in found.points.to_dict("records"):
        alone = figures_of(backtester.run(config | {key: point[key] for key in ("quotes", "price")}))
        assert point["dealable_pnl"] == alone["dealable_pnl"] != alone["trading_pnl"]
        assert point["beyond_doubt_pnl"] == alone["reality"]["ladder"]["beyond_doubt"]


@pytest.mark.slow
@pytest.mark.parametrize(("plan", "chosen"), [({}, "EDU2001"), ({"objective": "pnl"}, "EDM2001")])
def test_a_walk_forward_chooses_by_the_same_rule(plan, chosen):
    folds = swept(quick_and_slow(30), walk_forward={"train_months": 1, "test_months": 1} | plan).walk_forward
    assert folds["Buys.contract"].tolist() == [chosen]


END = pd.Timestamp("2001-04-02")
"""The last day of the training window."""
SIGNAL = pd.Timestamp("2001-03-30")


def first_choice(tables, on):
    config = {"market": "eurodollar", "data": tables, "strategies": [{"use": Buys, "params": {"on": on}}]}
    config["period"] = {"start": "2001-01-03"}
    grid = {"Buys.contract": ["EDU2001", "EDZ2001"]}
    plan = {"grid": grid, "walk_forward": {"train_months": 3, "test_months": 3}}
    fold = backtester.sweep(config | {"sweep": plan}).walk_forward.iloc[0]
    assert fold["train_end"] == END
    return fold[CHOICE].fillna("not tested").tolist()


def with_closes(tables, first, last, change):
    futures = tables["futures"][["date", "contract", "close"]].copy()
    rows = futures["contract"].isin(["EDU2001"]) & futures["date"].between(first, last)
    futures.loc[rows, "close"] = change(futures["close"][rows])
    return tables | {"futures": futures}


@pytest.fixture(scope="module")
def tables():
    return simulated_tables("eurodollar", days=85, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("on", [SIGNAL, END])
def test_prices_after_the_training_window_change_no_choice(tables, on):
    later = END + pd.Timedelta(days=1)
    up, down = (with_closes(tables, later, "2002", lambda close, by=by: close + by) for by in (0.5, -0.5))
    assert first_choice(up, str(on.date())) == first_choice(down, str(on.date()))


def fate_of_september(tables, on):
    """In a run that knows all of the data."""
    strategies = [{"use": Buys, "params": {"contract": "EDU2001", "on": on}}]
    return (
        backtester.run({"market": "eurodollar", "data": tables, "strategies": strategies})
        .trades["dropped_by"]
        .item()
    )


@pytest.mark.slow
def test_a_typo_that_only_a_later_day_shows_changes_no_choice(tables):
    """September leaps on the window's last day. Only the next day tells whether it stays there."""
    typo, true = (with_closes(tables, END, last, lambda close: close + 1) for last in (END, "2002"))
    assert (fate_of_september(typo, "2001-04-02"), fate_of_september(true, "2001-04-02")) == (
        "live_quotes",
        "",
    )
    for on in ("2001-03-30", "2001-04-02"):
        assert first_choice(typo, on) == first_choice(true, on)
    assert first_choice(typo, "2001-03-29")[0] == "EDU2001"


@pytest.mark.slow
def test_a_quote_that_is_only_later_seen_to_be_stuck_changes_no_choice():
    """Nothing moves from 29 March to the window's end. Then the others fall, with September or without it."""
    prices = {"EDM2001": 95.0, "EDU2001": 94.8, "EDZ2001": 94.6}
    futures = small_market(days=85)["data"]["futures"][["date", "contract"]].query("contract in @prices")
    fall = 0.05 * (futures["date"] - END).dt.days.clip(0, 4)
    wobble = 0.01 * (futures["date"].dt.day % 2) * (futures["date"] < "2001-03-28")
    futures = futures.assign(close=futures["contract"].map(prices) - fall + wobble)
    moving = {"futures": futures, "curve": small_market(days=85)["data"]["curve"]}
    stuck = with_closes(moving, END, "2002", lambda _: 94.8)
    assert (fate_of_september(stuck, "2001-03-30"), fate_of_september(moving, "2001-03-30")) == (
        "live_quotes",
        "",
    )
    choice = first_choice(stuck, "2001-03-30")
    assert choice == first_choice(moving, "2001-03-30")
    assert choice[-1] == -28  # the fee: the trade stands
