"""What a strategy that is no band trade reads, and how it holds a target."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import backtester
from backtester import Package
from tests.helpers import CONFIGS, assert_books_balance, closes, flat, play, scripted, simulated


def seen_on(config, day, look):
    seen = []
    script = {day: lambda market, book: seen.append(look(market))}
    backtester.run(config | {"strategies": [{"use": scripted(script), "name": "s"}]})
    return seen[0]


def rolling():
    """EDH2001 last trades on 19 March. Rates rise by 1 bp a day, and by 50 bp a contract."""
    days = pd.bdate_range("2001-03-14", "2001-03-22").strftime("%Y-%m-%d")
    futures = pd.concat(
        closes(
            name,
            {day: 95 - place / 2 - n / 100 for n, day in enumerate(days) if place or day <= "2001-03-19"},
        )
        for place, name in enumerate(["EDH2001", "EDM2001", "EDU2001"])
    )
    return {
        "market": "eurodollar",
        "data": {"simulated": True, "futures": futures, "curve": flat(days[0], days[-1])},
    }


def test_a_roll_moves_a_ranks_level_and_is_no_change():
    levels, changes, names = seen_on(
        rolling(),
        "2001-03-21",
        lambda m: (m.history(4, ranks=1), m.history(4, ranks=2, changes=True), m.ranked([1, 2])),
    )
    assert levels[1].tolist() == pytest.approx([5.02, 5.03, 5.54, 5.55])
    assert changes.to_numpy() == pytest.approx(np.full((4, 2), 0.01))
    assert names == ["EDM2001", "EDU2001"]


def test_a_constant_maturity_lies_between_two_contracts():
    # Four months from 20 March is about a third of the way from 20 June to 19 September.
    level, change = seen_on(
        rolling(),
        "2001-03-20",
        lambda m: [m.history(1, months=4, changes=each).iloc[0, 0] for each in (0, 1)],
    )
    assert (level, change) == (pytest.approx(5.54 + 0.5 / 3, abs=0.01), pytest.approx(0.01))


def test_a_forward_and_a_discount_factor_on_a_flat_curve():
    # Spot is 16 March. Three months on is 94 days, and six months 185.
    forward, discount, far = seen_on(
        rolling(),
        "2001-03-14",
        lambda m: (m.forward("3M", "6M"), m.discount("6M") / m.discount(m.spot), m.discount("2Y")),
    )
    assert forward == pytest.approx(((1 + 0.05 * 185 / 360) / (1 + 0.05 * 94 / 360) - 1) * 36000 / 91)
    assert (discount, far) == (pytest.approx(1 / (1 + 0.05 * 185 / 360)), None)


def test_the_futures_forward_over_a_contract_is_its_own_rate():
    def look(market):
        name = market.ranked([2])[0]
        terms = market.contract(name)
        return market.forward(terms.start, terms.end, "futures"), 100 - market.price(name)

    forward, own = seen_on(simulated("sofr_3m", start="2019-01-02", days=30, noise_bp=5), "2019-01-22", look)
    assert forward == pytest.approx(own, abs=1e-6)


def test_the_meetings_ahead_and_a_swap_of_a_given_risk():
    config, seen = simulated("fed_funds", start="2019-01-02", days=30), []

    def pay(market, book):
        seen.extend([market.meetings()[:2], market.policy_path()[0].effective])
        yield Package(market.swap_for(500, "6M"))

    result = backtester.run(config | {"strategies": [{"use": scripted({"2019-01-22": pay}), "name": "s"}]})
    assert seen == [[date(2019, 1, 30), date(2019, 3, 20)], date(2019, 1, 31)]
    assert result.equity.set_index("date")["dv01"]["2019-01-22"] == pytest.approx(500, abs=0.02)
    assert result.legs["quantity"].item() == pytest.approx(-500 / 1e-4 * 360 / 181, rel=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_a_target_is_never_ordered_twice_while_orders_wait(seed):
    rng, days = np.random.default_rng(seed), pd.bdate_range("2001-01-22", periods=20).strftime("%Y-%m-%d")
    wanted, held = rng.choice([0, 10, 10, 25], len(days)), []
    wanted[-6:] = 0
    is_priced = (rng.random(len(days)) < 0.6) | (np.arange(len(days)) % 3 == 0)
    futures = pd.concat(
        [
            closes("EDM2001", dict.fromkeys(days[is_priced], 95.0)),
            closes("EDU2001", dict.fromkeys(days, 95.0)),
        ]
    )

    def hold(size):
        def orders(market, book):
            held.append(book.position("EDM2001"))
            yield from book.target({"EDM2001": size})
            assert book.target({"EDM2001": size}) == [] or market.price("EDM2001") is None

        return orders

    script = dict(zip(days, map(hold, wanted), strict=True))
    result = play(script, flat(days[0], days[-1]), futures, execution="next_quote")
    assert (set(held) <= {0, 10, 25}, max(held) > 0, held[-1]) == (True, True, 0)
    assert set(result.trades["side"]) == {"long"}


@pytest.mark.slow
def test_one_position_keeps_a_lasting_gap_to_one_trade():
    days = pd.bdate_range("2001-02-05", periods=5).strftime("%Y-%m-%d")
    gaps = [{"date": day, "contract": "EDM2001", "size_bp": 80} for day in days]
    config = simulated(start="2001-01-02", days=60, gaps=gaps)
    each_day, once = (backtester.run(config, set={"term_carry.one_position": each}) for each in (False, True))
    assert (len(each_day.trades), len(once.trades)) == (5, 1)
    assert once.refusals["reason"].tolist() == ["it already has a trade in that contract"] * 4


@pytest.mark.slow
def test_the_examples_trade():
    result = backtester.run(CONFIGS / "signals.yaml")
    assert set(result.trades["strategy"]) == {"butterfly", "meeting_trade"}
    assert_books_balance(result)


def test_a_forward_over_nights_that_have_gone_is_at_their_fixings():
    config = simulated("fed_funds", start="2019-01-02", days=30)
    fixing = backtester.load(config).overnight.set_index("date")["ON"]["2019-01-15"]
    assert seen_on(config, "2019-01-22", lambda m: m.forward("2019-01-15", "2019-01-16")) == pytest.approx(
        fixing
    )
