"""Marks and DV01, set against bumping the market."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backtester import Bill, Deposit, FixingDeposit, Future, OvernightRoll, Package, Swap
from backtester.conventions.markets import MARKETS
from backtester.history.simulation import Simulation
from backtester.history.simulator import simulate
from backtester.testing import backtest, small_market
from tests.helpers import (
    EVERY_MARKET,
    NO_COSTS,
    ROOT,
    assert_books_balance,
    buy,
    closes,
    flat,
    play,
    scripted,
    unwind,
    warnings_of,
)

MON, TUE, WED = "2001-01-08", "2001-01-09", "2001-01-10"
few = settings(max_examples=max(settings().max_examples // 4, 1))


def equity_on(result, when):
    return result.equity.set_index("date").loc[when]


@pytest.mark.slow
def test_a_hedged_future_inside_its_period_has_no_risk():
    config = small_market("sofr_3m", start="2022-01-03", days=130)
    script = {"2022-04-01": lambda market, book: market.bases()[0].cash_and_carry(100, "long")}
    assert abs(equity_on(backtest(scripted(script), config), "2022-06-06")["dv01"]) < 2


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("market", "name", "when", "dv01"),
    [
        ("sofr_3m", "SR3H2022", "2022-03-01", -2500),
        ("sofr_3m", "SR3H2022", "2022-06-06", -2500 * 9 / 91),
        ("fed_funds", "ZQM2022", "2022-06-21", -4167 * 10 / 30),
    ],
)
def test_a_future_loses_its_risk_as_its_fixings_become_known(market, name, when, dv01):
    result = backtest(
        scripted({"2022-02-01": buy(name, 100)}), small_market(market, start="2022-01-03", days=130)
    )
    assert equity_on(result, when)["dv01"] == pytest.approx(dv01, abs=0.01)


def cash_order(market_name):
    def order(market, book):
        far = market.contract(market.bases()[2].contract)
        if market_name in ("tbill", "tbf3"):
            return Package(Bill(-7e6, far.end))
        if market.settlement != "term_fixing":
            return Package(Swap(-7e6, far.end), Swap(2e6, far.start))
        return Package(Deposit(-7e6, far.end), FixingDeposit(3e6, market.bases()[0].contract))

    return order


@pytest.mark.slow
@pytest.mark.parametrize("market", EVERY_MARKET)
@few
@given(st.integers(0, 10**6), st.integers(6, 75), st.sampled_from([-0.5, 5, 15]), st.booleans())
def test_dv01_is_the_gain_from_a_bump_of_the_curve(market, seed, row, rate_pct, with_hedges):
    data = simulate(MARKETS[market], Simulation(seed=seed, days=80, rate_pct=rate_pct, noise_bp=1)).tables()
    when = data["overnight"]["date"][row]

    def orders(view, book):
        yield cash_order(market)(view, book)
        yield from (basis.cash_and_carry(5, "long") for basis in view.bases()[: 3 * with_hedges])

    # The fixing is not bumped, and a curve that steps at meetings would read that as news of policy.
    config = {"market": market, "interpolation": "linear"}

    def run(tables):
        return backtest(scripted({TUE: orders}), config | {"data": tables})

    def forwards(tables):
        signals = backtest(pricer, config | {"data": tables}).signals
        return signals[signals["date"] == when].set_index("contract")["forward_rate"]

    pricer = scripted({f"{when:%Y-%m-%d}": lambda view, book: view.bases()[:0]})
    bumped = {key: table.copy() for key, table in data.items()}
    cash = bumped["bills" if market in ("tbill", "tbf3") else "curve"]
    cash.loc[cash["date"] == when, cash.select_dtypes("float").columns] += 0.01
    futures, moves = bumped["futures"], forwards(bumped) - forwards(data)
    today = futures["date"] == when
    futures.loc[today, "close"] -= futures["contract"][today].map(moves).fillna(0)
    before, after = equity_on(run(data), when), equity_on(run(bumped), when)
    # The bump cannot reach the nights before spot, which have no quote. At most four are at risk, on
    # notionals that have grown by up to 5%.
    nights_to_spot = 0 if market == "tbill" else 1.05 * (7e6 + 15 * 5e6 * with_hedges) * 4 / 360 / 1e4
    assert abs(before["dv01"]) > 20
    assert before["dv01"] == pytest.approx(after["pnl"] - before["pnl"], abs=nights_to_spot + 0.05)


def rising(market):
    """Rates that climb 3 bp a day, with every future fairly priced."""
    model = {"start": "2022-01-03", "days": 260, "rate_pct": 0.1, "long_run_pct": 8, "mean_reversion": 2}
    return simulate(MARKETS[market], Simulation(**model, volatility_pct=1.5, seed=3)).tables()


def hedge(as_package):
    def order(market, book):
        basis = market.bases()[2]
        if not as_package:
            return basis.cash_and_carry(20, "long")
        dates = market.contract(basis.contract)
        if market.settlement == "delivery":
            legs = Bill(19.9e6, dates.start), Bill(-20e6, dates.end)
        else:
            kind = Deposit if market.settlement == "term_fixing" else Swap
            size = 20 * market.bp_value * 1e4 * 360 / basis.period_days
            legs = kind(size, dates.start), kind(-size, dates.end)
            legs += (FixingDeposit(size, basis.contract),) * (kind is Deposit)
        return Package(Future(basis.contract, 20), *legs)

    return scripted({"2022-01-05": order})


@pytest.mark.slow
@pytest.mark.parametrize("as_package", [False, True])
@pytest.mark.parametrize("missing", ["futures", "cash"])
@pytest.mark.parametrize("market", ["eurodollar", "tbill", "sofr_3m", "fed_funds"])
def test_no_hedge_is_marked_on_one_side_alone(market, missing, as_package):
    data = rising(market)
    key = missing if missing == "futures" else "bills" if market in ("tbill", "tbf3") else "curve"
    holed = data | {key: data[key][~data[key]["date"].between("2022-01-12", "2022-02-24")]}
    whole, result = (
        backtest(hedge(as_package), {"market": market, "data": each, "costs": NO_COSTS})
        for each in (data, holed)
    )
    one_side = whole.equity["cash"][whole.equity["date"].between("2022-01-12", "2022-02-24")].abs().max()
    marks = result.equity.set_index("date")["pnl"]["2022-01-11":"2022-02-24"]
    assert one_side > 5000
    # The hedge is not tailed, and this steep curve rolls down while it is carried, so a little is left.
    assert marks.max() - marks.min() < 0.1 * one_side
    assert "stale marks from 2022-01-12 to 2022-02-24" in warnings_of(result)


@pytest.mark.slow
def test_a_hedge_left_open_without_prices_has_the_same_mark_in_the_list_and_the_summary():
    data = {key: table[table["date"] <= "2022-03-31"] for key, table in rising("sofr_3m").items()}
    data["futures"] = data["futures"][data["futures"]["date"] <= "2022-01-11"]
    result = backtest(hedge(False), {"market": "sofr_3m", "data": data, "costs": NO_COSTS})
    assert abs(result.trades["unrealised"].item()) < 500
    assert_books_balance(result)


def test_a_spread_keeps_its_mark_while_one_of_its_futures_has_no_price():
    futures = pd.concat([closes("EDH2001", {MON: 95.0, TUE: 95.5}), closes("EDM2001", {MON: 94.9})])
    result = play(
        {MON: lambda *_: Package(Future("EDH2001", 1), Future("EDM2001", -1))}, flat(MON, TUE), futures
    )
    assert result.equity[["pnl", "cash", "stale"]].iloc[-1].tolist() == [0, 1250, True]
    assert_books_balance(result)


@pytest.mark.parametrize("bad", [{"date": "2022-06-20", "9M": 9.0}, {"date": "2022-06-21", "ON": 5.0}])
def test_a_holiday_row_or_one_with_only_a_fixing_is_not_marked_on(bad):
    config = small_market("sofr_3m", start="2022-06-01", days=20, rate_pct=2)
    curve = config["data"]["curve"]
    config["data"]["curve"] = pd.concat(
        [curve[curve["date"] != bad["date"]], pd.DataFrame([bad]).astype({"date": "M8[ns]"})]
    )
    result = backtest(
        scripted({"2022-06-02": lambda *_: Package(Swap(1e8, "9M"))}), config | {"costs": NO_COSTS}
    )
    assert result.equity["pnl"].abs().max() < 100
    assert equity_on(result, bad["date"])["stale"]


@pytest.mark.parametrize("amount", [1e7, -1e7])
@pytest.mark.parametrize(("when", "nights"), [(TUE, 1), (MON, 0), ("2001-02-05", 28)])
def test_an_unwound_roll_has_paid_its_costs_for_the_nights_that_it_ran(amount, when, nights):
    def orders(market, book):
        if not book.trades():
            yield Package(OvernightRoll(amount, "9M"))
        if str(market.date) == when:
            yield from unwind(market, book)

    overnight = flat("2001-01-01", "2001-02-09", 5.0, ["ON"])
    futures = closes("EDM2001", {MON: 95.0, "2001-02-09": 95.0})
    trades = play({MON: orders, when: orders}, flat(MON, "2001-02-09"), futures, overnight, costs={}).trades
    cost_bp = 7.5 if amount > 0 else 1.5
    assert trades["realised"].item() == pytest.approx(
        -1e7 * cost_bp / 1e4 * nights / 360, rel=0.005, abs=0.02
    )


def test_an_unwind_pays_the_costs_of_its_own_day_as_the_manual_says():
    changes = [{"start": TUE, "commission_bp": 10}]
    script = {MON: lambda *_: Package(Deposit(1e6, date(2001, 4, 10))), TUE: unwind}
    futures = closes("EDM2001", {MON: 95.0, TUE: 95.0})
    trades = play(script, flat(MON, TUE, 0.0), futures, costs=NO_COSTS | {"changes": changes}).trades
    assert trades[["commissions", "unwind_cost"]].iloc[0].tolist() == [0, round(-1e6 * 0.001 * 89 / 360, 2)]
    assert "an unwind pays the costs of its own day" in (ROOT / "docs/reference/config.md").read_text()


@pytest.mark.slow
def test_unwinding_a_package_looks_at_each_payment_a_fixed_number_of_times(monkeypatch):
    from backtester.ledger.booked_legs import Payment

    looks = []
    monkeypatch.setattr(
        Payment, "__getattribute__", lambda self, name: looks.append(1) or object.__getattribute__(self, name)
    )

    def looks_for(legs):
        looks.clear()
        script = {MON: lambda *_: Package(*[Deposit(1e6, "3M")] * legs), TUE: unwind}
        assert_books_balance(
            play(script, flat(MON, TUE), closes("EDM2001", {MON: 95.0, TUE: 95.0}), costs={})
        )
        return len(looks)

    assert looks_for(400) <= 4 * looks_for(100)
