"""Runs with `markets`: each is dealt on its own terms, and none changes what a strategy on another does."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import backtester
from backtester import BacktesterError, Deposit, Future, OvernightRoll, Package, Swap
from tests.helpers import ROOT, assert_books_balance, figures_of, scripted, warnings_of

BUTTERFLY = {"use": str(ROOT / "strategies/examples/butterfly.py"), "name": "fly", "params": {"entry_bp": 2}}
few = settings(max_examples=max(settings().max_examples // 4, 1))


def entry(market, **model):
    return {"market": market, "data": {"simulate": model}}


def desk(seed=0, days=160, **config):
    noisy = {"noise_bp": 1, "random_gaps": 12}
    two_years = {"horizon": "2Y", "convexity": {"window_days": 20}}
    markets = {
        "sr3": entry("sofr_3m", seed=seed, start="2019-01-02", days=days, **noisy) | two_years,
        "zq": entry("fed_funds", seed=seed + 1, rates_from="sr3", **noisy),
        "ed": entry("eurodollar", seed=seed + 2, rates_from="sr3", **noisy),
    }
    strategies = [
        {"use": "term_carry", "name": "on_sr3", "params": {"unwind_gap_bp": 0}},
        {"use": "term_carry", "name": "on_ed", "market": "ed"},
        {"use": "futures_spread", "params": {"front": "sr3", "against": "zq", "entry_bp": 2, "stop_bp": 9}},
        BUTTERFLY | {"market": "zq"},
    ]
    return {"markets": markets, "strategies": strategies} | config


def as_tables(config):
    data = backtester.load(config)
    return config | {
        "markets": {name: each | {"data": data.of(name).tables} for name, each in config["markets"].items()}
    }


@pytest.mark.slow
@few
@given(
    st.integers(0, 10**6),
    st.sampled_from(["same_quote", "next_quote"]),
    st.sampled_from(["separate", "shared"]),
)
def test_the_books_balance_and_each_strategy_has_the_trades_that_it_makes_alone(seed, execution, account):
    config = desk(seed, execution=execution, account=account, costs={"futures_spread_ticks": 1})
    together = backtester.run(config)
    assert_books_balance(together)
    for strategy, (name, figures) in zip(
        config["strategies"], together.summary["strategies"].items(), strict=True
    ):
        alone = backtester.run(config | {"strategies": [strategy]})
        own = together.trades[together.trades["strategy"] == name].reset_index(drop=True)
        assert len(own)
        pd.testing.assert_frame_equal(own.drop(columns="trade"), alone.trades.drop(columns="trade"))
        assert figures["trading_pnl"] == figures_of(alone)["trading_pnl"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["zq", "ed"])
def test_a_market_gives_the_same_deals_beside_others_as_in_its_own_config(name):
    config = as_tables(desk(days=300))
    together = backtester.run(config | {"strategies": [{"use": "term_carry", "market": name}]})
    alone = backtester.run(config["markets"][name] | {"strategies": ["term_carry"]})
    terms = ["contract", "side", "entry_date", "end_date", "promised", "lower", "upper"]
    assert len(alone.trades) > 10
    pd.testing.assert_frame_equal(together.trades[terms], alone.trades[terms])


@pytest.mark.slow
@few
@given(st.integers(0, 10**6), st.integers(30, 110), st.sampled_from(["sr3", "zq", "ed"]))
def test_altering_one_markets_future_changes_nothing_in_a_shared_accounts_past(seed, row, name):
    risk = {"capital": 40_000, "margin_per_contract": 500, "offset_credit_pct": 50, "max_dv01": 60}
    config = as_tables(desk(seed, days=130, account="shared", risk=risk | {"on_breach": "unwind"}))
    cut, altered = config["markets"]["sr3"]["data"]["overnight"]["date"][row], {}
    for key, table in config["markets"][name]["data"].items():
        altered[key] = table.copy()
        altered[key].loc[table["date"] > cut, table.select_dtypes("float").columns] += 0.75
    before, after = backtester.run(config), backtester.run(config, set={f"markets.{name}.data": altered})
    assert not before.signals.equals(after.signals)
    for table in ("signals", "journal", "equity"):
        past, again = (
            getattr(each, table).query("date <= @cut", local_dict={"cut": cut}).astype(str)
            for each in (before, after)
        )
        pd.testing.assert_frame_equal(past, again)


@pytest.mark.slow
def test_one_package_deals_each_leg_on_its_own_market():
    days = pd.bdate_range("2021-01-04", "2021-09-30")

    def table(**columns):
        return pd.DataFrame({"date": days, **columns})

    markets = {
        "ed": {
            "market": "eurodollar",
            "data": {
                "curve": table(**{"1M": 2.0, "3M": 2.0}),
                "futures": table(contract="EDM2021", close=98.1),
            },
            "costs": {"futures_fee": 20},
        },
        "ois": {
            "market": "sofr_3m",
            "data": {"curve": table(**{"1M": 1.5, "6M": 1.5}), "overnight": table(ON=0.0)},
        },
        "zq": {
            "market": "fed_funds",
            "data": {
                "futures": table(contract="ZQM2021", close=99.0),
                "overnight": table(ON=0.9),
                "curve": table(**{"1M": 0.9}),
            },
        },
    }
    legs = Future("EDM2021", 2), Future("ZQM2021", -3), Deposit(1e6, "1M"), Swap(1e6, "1M").on("ois")
    strategy = scripted({"2021-04-06": lambda *_: Package(*legs, OvernightRoll(1e6, "1W").on("zq"))})
    costs = {"spread_bp": 0, "short_spread_bp": 0, "commission_bp": 0, "futures_fee": 5}
    result = backtester.run({"markets": markets, "costs": costs, "strategies": [strategy]})
    gains = {
        "EDM2021": 2 * 25 * -10,  # it settles at 98
        "ZQM2021": -3 * 41.67 * 10,  # at 99.1
        "deposit": 1e6 * 0.02 * 32 / 360,
        "swap": 1e6 * 0.015 * 32 / 360,
        "roll": 1e6 * ((1 + 0.009 / 360) ** 7 - 1),
    }
    assert (result.legs["opening_cash"] + result.legs["closing_cash"]).tolist() == pytest.approx(
        list(gains.values()), abs=0.01
    )
    assert figures_of(result)["realised"] == pytest.approx(sum(gains.values()) - 2 * 20 - 3 * 5, abs=0.02)
    assert "no overnight rate" not in warnings_of(result)  # cash earns the second market's
    assert_books_balance(result)


@pytest.mark.slow
def test_a_market_takes_the_curve_and_fixings_of_another_entry_on_its_rate():
    config = {
        "markets": {"sr3": entry("sofr_3m", days=60), "sr1": entry("sofr_1m", rates_from="sr3", noise_bp=2)}
    }
    config = as_tables(config) | {"strategies": [{"use": "term_carry", "market": "sr1"}]}
    futures_alone = {"futures": config["markets"]["sr1"]["data"]["futures"]}
    whole, borrowed = backtester.run(config), backtester.run(config, set={"markets.sr1.data": futures_alone})
    assert len(whole.trades)
    pd.testing.assert_frame_equal(whole.trades, borrowed.trades)


def test_one_rate_with_two_sets_of_fixings_is_warned_of():
    markets = {"sr3": entry("sofr_3m", days=30), "sr1": entry("sofr_1m", days=30, seed=1)}
    assert "their fixings differ on 29 days" in " ".join(backtester.load({"markets": markets}).warnings)


@pytest.mark.slow
def test_a_strategy_stops_with_the_data_of_a_market_in_which_it_holds_trades():
    config = as_tables(desk(days=200))
    for key, table in config["markets"]["zq"]["data"].items():
        config["markets"]["zq"]["data"][key] = table[table["date"] <= "2019-05-15"]
    held = scripted({"2019-05-01": lambda *_: Package(Future("SR3U2019", 5), Future("ZQV2019", -3))})
    result = backtester.run(config | {"strategies": [{"use": held, "name": "held"}, "term_carry"]})
    assert "held stops on 2019-05-15, because the data that settles market zq ends" in warnings_of(result)
    assert figures_of(result, "term_carry")["end"] > "2019-10-01"
    assert_books_balance(result)


@pytest.mark.slow
def test_a_strategy_on_a_market_with_no_curve_is_told_why_it_priced_nothing():
    config = as_tables(desk(days=30))
    del config["markets"]["zq"]["data"]["curve"]
    result = backtester.run(config | {"strategies": [{"use": "term_carry", "market": "zq"}]})
    assert "priced no contract of zq: market zq has no curve" in warnings_of(result)
    with pytest.raises(BacktesterError, match="market zq has no curve"):
        backtester.load(config).of("zq").price()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"markets.er": entry("euribor")}, "markets.er.market: er is in EUR and sr3 in USD"),
        ({"market": "sofr_3m"}, "market: not used with `markets`"),
        ({"markets.again": entry("sofr_3m")}, "sr3 already has the SR3 futures"),
        (
            {"markets.zq.data": {"overnight": "a.csv"}},
            "markets.zq.data: market fed_funds needs `futures` or `curve`",
        ),
        (
            {"strategies.on_ed.market": "edd"},
            "strategies.1.market: the config has no market 'edd'. Did you mean ed",
        ),
        ({"futures_spread.against": "ff"}, "futures_spread needs an entry 'ff' under `markets`"),
        ({"futures_spread.front": "zq", "futures_spread.against": "sr3"}, "Swap the two markets"),
        ({"futures_spread.stop_bp": 1}, "exit_bp must be less than entry_bp, and stop_bp more"),
        ({"risk.margin_per_contract": {"sr3": 1, "zq": 1}}, "give an amount for ed too"),
        ({"risk.changes": [{"start": "2019-02-01", "margin_per_contract": {"x": 1}}]}, "has no market 'x'"),
        ({"costs.funding_spread_bp": 2}, "give it in the entries of those that have"),
        ({"markets.zq.data.simulate.days": 9}, "not used with `rates_from`; give it to sr3"),
        ({"markets.zq.data.simulate.rates_from": "ed"}, "simulates its own rates"),
        ({"markets.zq.horizn": "2Y"}, "unknown key. Did you mean horizon"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(change, message):
    with pytest.raises(BacktesterError, match=message):
        backtester.run(desk(days=20), set=change)


def test_a_strategy_may_keep_a_name_or_a_parameter_that_is_now_a_key():
    class Old(backtester.Strategy):
        market: str = "a"

        def on_quote(self, market, book):
            book.record(self.market, 1)

    config = entry("eurodollar", days=3) | {"strategies": [{"use": Old, "name": "account"}]}
    assert set(backtester.run(config, set={"account.market": "b"}).records["name"]) == {"b"}


@pytest.mark.slow
def test_a_borrowed_curve_is_treated_as_its_owner_treats_it():
    config = as_tables(
        {"markets": {"sr3": entry("sofr_3m", days=60, typos=1), "sr1": entry("sofr_1m", rates_from="sr3")}}
    )
    changes = {"markets.sr3.data.suspect": "drop", "markets.sr1.data.curve": None}
    result = backtester.run(config | {"strategies": ["term_carry"]}, set=changes)
    assert result.changes["market"].tolist() == ["sr3", "sr1"]
