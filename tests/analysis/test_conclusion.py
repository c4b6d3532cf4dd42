"""The conclusion's rules, on small markets whose gaps are placed by hand."""

import pandas as pd
import pytest

import backtester
from backtester import Deposit, FixingDeposit, Future, OvernightRoll, Package, Strategy, Swap
from backtester.testing import backtest, small_market
from tests.helpers import PAPER, assert_books_balance, buy, figures_of, scripted, simulated

SHAPE = (0.3, 0.6, 0.9, 1, 1, 1, 1, 0.9, 0.6, 0.3)


def episode(start, contract, peak_bp=90, shape=SHAPE):
    days = pd.bdate_range(start, periods=len(shape))
    return {(day.date(), contract): peak_bp * share for day, share in zip(days, shape, strict=True)}


def standing(start, end, size_bp, *contracts):
    """On each day that the small market has."""
    days = small_market(start=start, days=len(pd.bdate_range(start, end)))["data"]["curve"]["date"]
    return {(day.date(), contract): size_bp for day in days[days <= end] for contract in contracts}


def test_a_strategy_that_gives_no_order_is_told_the_widest_gap_that_it_saw():
    result = backtest("term_carry", small_market(days=30, gaps_bp={("2001-02-01", "EDM2001"): -9}))
    headline, widest = figures_of(result)["verdict"]
    assert headline == "No trade was made."
    size, place = widest.partition("The widest was ")[2].split(" bp, ")
    assert place == "in EDM2001 on 2001-02-01."
    assert float(size) == pytest.approx(9, abs=0.25)  # the price is rounded to a tick of half a basis point


def reality(result):
    return figures_of(result)["reality"]


def three_episodes(**shape):
    return (
        episode("2001-01-08", "EDM2001", **shape)
        | episode("2001-02-05", "EDM2001", **shape)
        | episode("2001-03-05", "EDM2001", **shape)
    )


@pytest.mark.slow
def test_gaps_that_last_for_days_are_real_and_their_parts_add_up():
    result = backtest("term_carry", small_market(gaps_bp=three_episodes()))
    found, figures = reality(result), figures_of(result)
    assert (found["conclusion"], found["main_cause"], figures["trades"]) == ("real", "lasting", 24)
    # An episode's eight trades see 7.0 peaks of gap, and their next quotes 6.7, at just over $25 a bp.
    assert found["causes"]["lasting"] == pytest.approx(3 * 6.7 * 90 * 25.2, rel=0.05)
    assert found["causes"]["one_day"] == pytest.approx(3 * 0.3 * 90 * 25.2, rel=0.1)
    parts = result.trades.loc[:, "gap_bad_quote":"gap_lasting"].sum(axis=1)
    assert parts.tolist() == pytest.approx(result.trades["gross_gap"].tolist(), abs=1e-6)
    assert figures["verdict"][0].startswith(
        f"A real arbitrage: ${figures['dealable_pnl']:,.0f} could have been dealt, against "
        f"${figures['trading_pnl']:,.0f} on paper. "
    )
    assert "cannot tell a true gap from a steady error" in " ".join(figures["verdict"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "contracts", "expected"),
    [
        ("2001-01-02", ["EDM2001"], ("inconclusive", "lasting")),
        ("2001-01-02", ["EDM2001", "EDU2001"], ("risk_premium", "basis")),
    ],
)
def test_a_gap_of_months_is_a_premium_unless_it_is_alone(start, contracts, expected):
    gaps = standing(start, f"{start[:4]}-05-15", -80, *contracts)
    found = reality(backtest("term_carry", small_market(start=start, gaps_bp=gaps)))
    assert (found["conclusion"], found["main_cause"]) == expected


def edited(market, edit, **model):
    """A simulated market after `edit` has changed its tables."""
    tables = backtester.load(simulated(market, days=750, **model)).tables
    edit(tables)
    return reality(backtest("term_carry", {"market": market, "data": tables}))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "premium_pct"), [("eurodollar", 0.45), ("sofr_3m", 0.04), ("fed_funds", 0.04)]
)
def test_a_steady_error_in_one_tenor_is_an_artefact(market, premium_pct):
    def edit(tables):
        tables["curve"]["6M"] += premium_pct

    assert edited(market, edit, volatility_pct=0.2)["conclusion"] == "artefact"


@pytest.mark.slow
def test_a_futures_price_that_is_only_repeated_is_late():
    def edit(tables):
        futures = tables["futures"]
        is_far = futures.groupby("contract").cumcount(ascending=False) > 90
        is_repeated = is_far & (
            (futures.groupby("contract").cumcount() + 7 * futures["contract"].factorize()[0]) % 20 > 0
        )
        futures["close"] = futures["close"].mask(is_repeated).groupby(futures["contract"]).ffill()

    assert edited("sofr_3m", edit, volatility_pct=0.6)["conclusion"] == "artefact"


@pytest.mark.slow
def test_a_calm_curve_in_sixteenths_is_an_artefact():
    def edit(tables):
        tables["curve"].loc[:, "1W":] = (tables["curve"].loc[:, "1W":] * 16).round() / 16

    assert edited("sofr_3m", edit, volatility_pct=0.15)["conclusion"] == "artefact"


@pytest.mark.slow
def test_gaps_in_all_the_contracts_at_once_are_not_taken_for_late_cash():
    def edit(tables):
        futures = tables["futures"]
        day = futures["date"].factorize()[0]
        futures["close"] += 0.6 * (day % 50 < 8) * (1 - 2 * (day // 50 % 2))

    assert edited("eurodollar", edit, volatility_pct=0.6)["conclusion"] == "real"


@pytest.mark.slow
def test_a_large_bet_among_real_trades_is_told_apart():
    class AlsoBets(AsPackages):
        def on_quote(self, market, book):
            yield from super().on_quote(market, book)
            if str(market.date) == "2001-01-02":
                yield book.sell("EDU2001", 4)

    prices = {"EDU2001": [95.5]}  # it is sold 40 bp too dear
    figures = figures_of(backtest(AlsoBets, small_market(gaps_bp=three_episodes(peak_bp=60), prices=prices)))
    assert figures["reality"]["conclusion"] == "inconclusive"
    assert "Trades that were not locked in made" in figures["verdict"][0]
    assert "The locked-in trades made" in " ".join(figures["verdict"])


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
        (
            small_market(days=28, gaps_bp=episode("2001-02-05", "EDM2001", shape=[1] * 4)),
            "still open are marked",
        ),
        (
            small_market(gaps_bp=episode("2001-02-05", "EDM2001") | episode("2001-03-05", "EDM2001")),
            "under 3",
        ),
        (small_market(gaps_bp=three_episodes(peak_bp=200)), "more likely to be an error"),
    ],
)
def test_what_cannot_be_shown_to_be_real_is_inconclusive(config, words):
    figures = figures_of(backtest("term_carry", config))
    assert figures["reality"]["conclusion"] == "inconclusive"
    assert words in figures["verdict"][0]


@pytest.mark.slow
def test_gaps_that_last_but_are_within_the_costs_a_quote_later_are_an_artefact():
    gaps = three_episodes(peak_bp=46, shape=(0.25, 0.5, 0.75, 1, 0.7, 0.5, 0.25))
    found = reality(backtest("term_carry", small_market(gaps_bp=gaps)))
    assert (found["conclusion"], found["main_cause"]) == ("artefact", "lasting")
    assert found["ladder"]["paper"] > 0 > found["ladder"]["next_quote"]


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("starts", "conclusion"),
    [(["01-08", "01-22", "02-05"], "real"), (["01-08", "01-15", "01-22"], "inconclusive")],
)
def test_gaps_are_separate_if_over_a_week_parts_them(starts, conclusion):
    gaps = [episode(f"2001-{start}", "EDM2001", shape=(1, 1, 1, 1)) for start in starts]
    market = small_market(gaps_bp=gaps[0] | gaps[1] | gaps[2])
    assert reality(backtest("term_carry", market))["conclusion"] == conclusion


def test_gaps_that_have_closed_are_judged_though_their_hedges_are_still_open():
    result = backtest("term_carry", small_market(days=80, gaps_bp=three_episodes()))
    assert (set(result.trades["status"]), reality(result)["conclusion"]) == ({"open"}, "real")
    assert result.trades["gap_lasting"].isna().all()


@pytest.mark.slow
def test_one_typo_that_makes_most_of_the_profit_is_not_called_a_real_arbitrage():
    """The true gaps are barely beyond the band, so before costs they would outweigh the typo."""
    gaps = three_episodes(peak_bp=44, shape=[0.3, 0.6, *[1] * 10, 0.6, 0.3])
    assert reality(backtest("term_carry", small_market(gaps_bp=gaps)))["conclusion"] == "real"
    figures = figures_of(
        backtest("term_carry", small_market(gaps_bp=gaps | {("2001-03-01", "EDU2001"): -500}))
    )
    found = figures["reality"]
    assert found["causes"]["lasting"] > found["causes"]["bad_quote"]
    assert (found["conclusion"], found["main_cause"]) == ("artefact", "bad_quote")
    assert found["profit_by_cause"]["bad_quote"] == pytest.approx(
        found["ladder"]["paper"] - found["ladder"]["live_quotes"], abs=0.1
    )


@pytest.mark.slow
def test_one_bad_quote_is_enough_for_an_artefact_and_a_late_fill_on_it_is_a_loss():
    config = small_market(days=400)
    config["data"]["curve"].loc[30, "7M"] += 0.75
    figures = figures_of(backtest("term_carry", config))
    assert (figures["trades"], figures["reality"]["main_cause"]) == (0, "bad_quote")
    assert figures["verdict"][0].startswith("An artefact, not an arbitrage: every signal was on a dead quote")
    assert reality(backtest("term_carry", config | PAPER))["conclusion"] == "artefact"
    figures = figures_of(backtest("term_carry", config | PAPER | {"execution": "next_quote"}))
    assert (figures["reality"]["conclusion"], figures["reality"]["main_cause"]) == ("no_profit", "bad_quote")
    assert "to gaps that had narrowed before it dealt" in figures["verdict"][0]


@pytest.mark.slow
@pytest.mark.parametrize(("last_price", "expected"), [(95.5, "bet"), (94.5, "no_profit")])
def test_a_bare_position_is_a_bet_and_counts_at_its_marks(last_price, expected):
    market = small_market(days=3, prices={"EDM2001": [95, 95, last_price]})
    found = reality(backtest(scripted({"2001-01-02": buy("EDM2001")}), market))
    assert (found["conclusion"], found["main_cause"], found["interval"]) == (expected, None, None)


@pytest.mark.slow
def test_no_trades_is_its_own_conclusion():
    found = reality(backtest("term_carry", small_market(days=30)))
    assert (found["conclusion"], found["interval"], sum(found["causes"].values())) == ("no_trades", None, 0)


@pytest.mark.slow
def test_eras_are_judged_apart_where_they_differ():
    real = three_episodes()
    premium = standing("2002-01-02", "2002-04-30", -50, "EDM2002", "EDU2002")
    figures = figures_of(backtest("term_carry", small_market(days=520, gaps_bp=real | premium)))
    eras = figures["reality"]["eras"]
    assert [(era["start"][:4], era["conclusion"]) for era in eras] == [
        ("2001", "real"),
        ("2002", "risk_premium"),
    ]
    assert sum(era["trading_pnl"] for era in eras) == pytest.approx(figures["trading_pnl"], abs=0.1)
    assert "From January 2001 to March 2001, a real arbitrage" in " ".join(figures["verdict"])


@pytest.mark.slow
@pytest.mark.parametrize(("premium_bp", "eras"), [(-70, 2), (-140, 0)])
def test_an_era_has_a_fifth_of_the_gap_and_a_cause_needs_a_tenth_to_be_named(premium_bp, eras):
    """The three real gaps come to 1,890 bp, and the premium stands for 42 days in two contracts."""
    premium = standing("2002-01-02", "2002-02-28", premium_bp, "EDM2002", "EDU2002")
    figures = figures_of(backtest("term_carry", small_market(days=520, gaps_bp=three_episodes() | premium)))
    assert len(figures["reality"]["eras"]) == eras
    assert any(each.startswith("Of the profit") and "lasting gaps" in each for each in figures["verdict"])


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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_promise_enters_the_attribution_but_cannot_make_a_gap():
    market = small_market(gaps_bp=three_episodes())
    honest, boastful = (backtest(AsPackages(claims=claims), market) for claims in (1, 1.3))
    for trades in (honest.trades, boastful.trades):
        before_costs = trades["promised"] - trades.loc[:, "cash_spread":"futures_fees"].sum(axis=1)
        assert trades["gross_gap"].tolist() == pytest.approx(before_costs.tolist(), abs=0.03)
    assert honest.trades["market_move"].abs().max() < 0.05 * honest.trades["gross_gap"].min()
    assert reality(boastful)["causes"]["lasting"] == pytest.approx(
        reality(honest)["causes"]["lasting"], rel=0.01
    )
    assert (reality(honest)["conclusion"], reality(boastful)["conclusion"]) == ("real", "real")
    assert "more than the market's gaps gave" in " ".join(figures_of(boastful)["verdict"])


def test_a_hedge_that_the_curve_does_not_price_is_inconclusive():
    legs = Future("EDH2001", 1), Deposit(-1e6, "2001-06-21")
    market = small_market(days=130, gaps_bp={("2001-03-16", "EDH2001"): 90})
    market["data"]["curve"] = market["data"]["curve"].drop(columns=["ON", "1W", "2W"])
    result = backtest(scripted({"2001-03-16": lambda *_: Package(*legs)}), market)
    assert (result.trades["hedge"].item(), reality(result)["conclusion"]) == ("unmeasured", "inconclusive")


@pytest.mark.slow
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
