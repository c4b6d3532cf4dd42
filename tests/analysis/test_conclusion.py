"""The conclusion's rules, on small markets whose gaps are placed by hand."""

import pandas as pd
import pytest

import backtester
from backtester import Deposit, FixingDeposit, Future, OvernightRoll, Package, Strategy, Swap
from backtester.testing import backtest, small_market
from tests.helpers import assert_books_balance, buy, figures_of, scripted, simulated

SHAPE = (0.3, 0.6, 0.9, 1, 1, 1, 1, 0.9, 0.6, 0.3)


def episode(start, contract, peak_bp=90, shape=SHAPE):
    days = pd.bdate_range(start, periods=len(shape))
    return {(day.date(), contract): peak_bp * share for day, share in zip(days, shape, strict=True)}


def standing(start, end, size_bp, *contracts):
    """On each day that the small market has."""
    days = small_market(start=start, days=len(pd.bdate_range(start, end)))["data"]["curve"]["date"]
    return {(day.date(), contract): size_bp for day in days[days <= end] for contract in contracts}


def reality(result):
    return figures_of(result)["reality"]


def test_a_gap_that_lasts_for_days_is_real_and_its_parts_add_up():
    result = backtest("term_carry", small_market(gaps_bp=episode("2001-02-05", "EDM2001")))
    found, figures = reality(result), figures_of(result)
    assert (found["conclusion"], found["main_cause"], figures["trades"]) == ("real", "lasting", 8)
    # The eight trades see 7.0 peaks of gap, and their next quotes 6.7, at a little over $25 a basis point.
    assert found["causes"]["lasting"] == pytest.approx(6.7 * 90 * 25.2, rel=0.03)
    assert found["causes"]["one_day"] == pytest.approx(0.3 * 90 * 25.2, rel=0.1)
    parts = result.trades.loc[:, "gap_bad_quote":"gap_lasting"].sum(axis=1)
    assert parts.tolist() == pytest.approx(result.trades["gross_gap"].tolist(), abs=1e-6)
    assert figures["verdict"][0].startswith("A real arbitrage: 8 trades made $")


@pytest.mark.parametrize(
    ("start", "contracts", "expected"),
    [
        ("2001-01-02", ["EDM2001"], ("real", "lasting")),
        ("2001-01-02", ["EDM2001", "EDU2001"], ("risk_premium", "basis")),
        ("2010-01-04", ["EDM2010"], ("risk_premium", "basis")),
    ],
)
def test_a_gap_of_months_is_a_premium_unless_it_is_alone_with_no_risk_to_pay_for(start, contracts, expected):
    gaps = standing(start, f"{start[:4]}-05-15", -80, *contracts)
    found = reality(backtest("term_carry", small_market(start=start, gaps_bp=gaps)))
    assert (found["conclusion"], found["main_cause"]) == expected


def only_one_contract(config):
    config["data"]["futures"] = config["data"]["futures"].query("contract == 'EDM2001'")
    return config


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (
            only_one_contract(small_market(gaps_bp=episode("2001-02-05", "EDM2001"))),
            "too few other contracts",
        ),
        (small_market(gaps_bp=episode("2001-02-05", "EDM2001", shape=(0.3, 1, 1, 1, 0.3))), "at least 5"),
        (small_market(days=60, gaps_bp=episode("2001-02-05", "EDM2001")), "no trade has ended"),
        (small_market(gaps_bp=episode("2001-02-05", "EDM2001", 42, (0.7, 1, 1, 0.7) * 4)), "does not cover"),
    ],
)
def test_what_cannot_be_shown_to_be_real_is_inconclusive(config, words):
    figures = figures_of(backtest("term_carry", config))
    assert figures["reality"]["conclusion"] == "inconclusive"
    assert words in figures["verdict"][0]


def test_one_bad_quote_is_enough_for_an_artefact_and_a_late_fill_on_it_is_a_loss():
    config = small_market(days=400)
    config["data"]["curve"].loc[30, "7M"] += 0.75
    assert reality(backtest("term_carry", config))["conclusion"] == "artefact"
    figures = figures_of(backtest("term_carry", config | {"execution": "next_quote"}))
    assert (figures["reality"]["conclusion"], figures["reality"]["main_cause"]) == ("no_profit", "bad_quote")
    assert "going to gaps that had narrowed before it dealt" in figures["verdict"][0]


@pytest.mark.parametrize(("last_price", "expected"), [(95.5, "bet"), (94.5, "no_profit")])
def test_a_bare_position_is_a_bet_and_counts_at_its_marks(last_price, expected):
    market = small_market(days=3, prices={"EDM2001": [95, 95, last_price]})
    found = reality(backtest(scripted({"2001-01-02": buy("EDM2001")}), market))
    assert (found["conclusion"], found["main_cause"], found["interval"]) == (expected, None, None)


def test_no_trades_is_its_own_conclusion():
    found = reality(backtest("term_carry", small_market(days=30)))
    assert (found["conclusion"], found["interval"], sum(found["causes"].values())) == ("no_trades", [0, 0], 0)


def test_eras_are_judged_apart_where_they_differ():
    real = episode("2001-02-05", "EDM2001") | episode("2001-07-02", "EDZ2001")
    premium = standing("2002-01-02", "2002-02-28", -60, "EDM2002", "EDU2002")
    figures = figures_of(backtest("term_carry", small_market(days=520, gaps_bp=real | premium)))
    eras = figures["reality"]["eras"]
    assert [(era["start"][:4], era["conclusion"]) for era in eras] == [
        ("2001", "real"),
        ("2002", "risk_premium"),
    ]
    assert sum(era["trading_pnl"] for era in eras) == pytest.approx(figures["trading_pnl"], abs=0.1)
    assert figures["verdict"][1].startswith("From February 2001 to July 2001, a real arbitrage")


class AsPackages(Strategy):
    """Sends the legs of each cash-and-carry as a package, which promises the band's profit times `claims`."""

    financing: str = "term"
    claims: float | None = 1.0

    def on_quote(self, market, book):
        for basis in market.bases(self.financing):
            if basis.excess_bp > 0:
                promised = None if self.claims is None else self.claims * basis.promised
                yield Package(*legs_of(basis, market), promised=promised)


def legs_of(basis, market):
    side, dates = 1 if basis.side == "long" else -1, market.contract(basis.contract)
    years, future = basis.period_days / 360, Future(basis.contract, side)
    relent = side * market.bp_value * 1e4 / years
    if market.settlement != "term_fixing":
        near = [Swap(relent, dates.start)] if dates.start > market.spot else []
        return [future, *near, Swap(-relent, dates.end)]
    relent *= 1 + basis.futures_rate / 100 * years
    lent = relent / (1 + basis.forward_rate / 100 * (dates.start - market.spot).days / 360)
    near = OvernightRoll if basis.financing == "overnight" else Deposit
    return [future, near(lent, dates.start), Deposit(-lent, dates.end), FixingDeposit(relent, basis.contract)]


@pytest.mark.parametrize("claims", [1.0, None])
@pytest.mark.parametrize(
    ("market", "planted", "financing", "conclusion"),
    [
        ("eurodollar", {"random_gaps": 25}, "term", "real"),
        ("eurodollar", {"term_premium_bp": 60}, "term", "risk_premium"),
        ("euribor", {"noise_bp": 15}, "term", "artefact"),
        ("sofr_3m", {"random_gaps": 15, "volatility_pct": 0.2}, "term", "real"),
        ("eurodollar", {"random_gaps": 25, "volatility_pct": 0.05, "long_run_pct": 4}, "overnight", "bet"),
    ],
)
def test_the_same_legs_as_a_package_get_the_same_conclusion(market, planted, financing, conclusion, claims):
    bundled = "term_carry" if financing == "term" else "overnight_roll"
    result = backtester.run(
        simulated(market, [bundled, AsPackages(financing=financing, claims=claims)], **planted)
    )
    carry, package = result.summary["strategies"].values()
    assert (carry["reality"]["conclusion"], package["reality"]["conclusion"]) == (conclusion, conclusion)
    gap = carry["attribution"]["gross_gap"]
    assert package["reality"]["causes"] == pytest.approx(carry["reality"]["causes"], abs=0.04 * gap)
    assert sum(package["reality"]["causes"].values()) == pytest.approx(package["attribution"]["gross_gap"])
    assert_books_balance(result)


def test_a_promise_enters_the_attribution_but_cannot_make_a_gap():
    market = small_market(gaps_bp=episode("2001-02-05", "EDM2001"))
    honest, boastful = (backtest(AsPackages(claims=claims), market) for claims in (1, 20))
    for trades in (honest.trades, boastful.trades):
        before_costs = trades["promised"] - trades.loc[:, "cash_spread":"futures_fees"].sum(axis=1)
        assert trades["gross_gap"].tolist() == pytest.approx(before_costs.tolist(), abs=0.03)
    assert honest.trades["market_move"].abs().max() < 0.05 * honest.trades["gross_gap"].min()
    assert reality(boastful)["causes"] == pytest.approx(reality(honest)["causes"], rel=0.03, abs=50)
    assert (reality(honest)["conclusion"], reality(boastful)["conclusion"]) == ("real", "bet")


def test_a_hedge_that_the_curve_does_not_price_is_inconclusive():
    legs = Future("EDH2001", 1), Deposit(-1e6, "2001-06-21")
    market = small_market(days=130, gaps_bp={("2001-03-16", "EDH2001"): 90})
    market["data"]["curve"] = market["data"]["curve"].drop(columns=["ON", "1W", "2W"])
    result = backtest(scripted({"2001-03-16": lambda *_: Package(*legs)}), market)
    assert (result.trades["hedge"].item(), reality(result)["conclusion"]) == ("unmeasured", "inconclusive")


def test_the_causes_do_not_depend_on_the_period_the_costs_or_other_strategies():
    config = simulated(noise_bp=12, random_gaps=10, stale_days=1)
    columns = ["signal_date", "contract", "gap_timing", "gap_one_day", "gap_lasting"]
    whole = backtester.run(config).trades.query("signal_date >= '2001-06-01'")[columns]
    other = {
        "period.start": "2001-06-01",
        "strategies": ["overnight_roll", "term_carry"],
        "risk.capital": 1e9,
    }
    part = backtester.run(config, set=other).trades.query("strategy == 'term_carry'")[columns]
    assert len(whole) > 30
    assert part.reset_index(drop=True).equals(whole.reset_index(drop=True))
