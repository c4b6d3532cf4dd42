"""A walk-forward's choice knows nothing after its window, though it deals each order a quote later."""

import numpy as np
import pandas as pd
import pytest

import backtester
from tests.helpers import NO_COSTS, PAPER, bundled_for, flat, simulated_tables

DAYS = pd.bdate_range("2001-01-02", "2001-02-28")
GRID = {"s.contract": ["EDM2001", "EDU2001"]}
WINDOWS = {"train_months": 1, "test_months": 6}

pytestmark = pytest.mark.slow


class Trades(backtester.Strategy):
    """Buys on one day of each month, and sells on another."""

    contract: str = "EDM2001"
    buys_on: int = 8
    sells_on: int = 12

    def on_quote(self, market, book):
        if market.date.day == self.buys_on:
            yield book.buy(self.contract)
        elif market.date.day == self.sells_on and book.position(self.contract):
            yield book.sell(self.contract)


def rising(june, september, **params):
    """Each contract rises from 95 by so many basis points, of $25, on some dates."""
    futures = []
    for name, rises in (("EDM2001", june), ("EDU2001", september)):
        bp = np.cumsum([rises.get(f"{day:%m-%d}", 0) for day in DAYS])
        futures.append(pd.DataFrame({"date": DAYS, "contract": name, "close": 95 + bp / 100}))
    data = {"simulated": True, "curve": flat(DAYS[0], DAYS[-1]), "futures": pd.concat(futures)}
    strategies = [{"use": Trades, "name": "s", "params": params}]
    return {"market": "eurodollar", "costs": NO_COSTS, "data": data, "strategies": strategies}


def test_a_fold_has_its_own_dealable_profit_out_of_sample():
    """June rises by the quote after each purchase, which a late buyer misses, and again before the sale."""
    plan = {"grid": {"s.contract": ["EDM2001"]}, "walk_forward": WINDOWS}
    config = rising({"01-09": 8, "01-11": 4, "02-09": 6, "02-12": 3}, {}) | {"sweep": plan}
    (fold,) = backtester.sweep(config).walk_forward.itertuples()
    assert (fold.in_sample_pnl, fold.in_sample_dealable_pnl) == (25 * 12, 25 * 4)
    assert (fold.out_of_sample_pnl, fold.out_of_sample_dealable_pnl) == (25 * 9, 25 * 3)


def first_choice(config, grid, **windows):
    """The first fold's point, and its figures in sample."""
    folds = backtester.sweep(
        config | {"sweep": {"grid": grid, "walk_forward": WINDOWS | windows}}
    ).walk_forward
    fold = folds.iloc[0][[*grid, *(name for name in folds if name.startswith("in_sample"))]]
    return fold.dropna().to_dict()


@pytest.mark.parametrize("next_day_bp", [-30, 0, 30])
def test_an_exit_on_the_windows_last_day_is_not_filled_at_the_price_after_it(next_day_bp):
    config = rising({"01-15": 5, "02-02": next_day_bp}, {"01-15": 4, "02-02": -next_day_bp}, sells_on=1)
    choice = first_choice(config, GRID)
    assert (choice["s.contract"], choice["in_sample_dealable_pnl"]) == ("EDM2001", 25 * 5)


@pytest.mark.parametrize("later_bp", [-30, 30])
def test_an_entry_on_the_windows_last_day_earns_nothing_from_the_prices_after_it(later_bp):
    config = rising({"02-05": -later_bp}, {"02-05": later_bp}, buys_on=1)
    choice = first_choice(config, GRID)
    assert (choice["s.contract"], choice["in_sample_trades"], choice["in_sample_pnl"]) == ("EDM2001", 1, 0)
    assert "in_sample_dealable_pnl" not in choice


@pytest.mark.parametrize(
    ("market", "terms"), [("eurodollar", {}), ("sofr_3m", PAPER), ("tbill", {"execution": "next_quote"})]
)
def test_no_data_after_a_window_changes_its_choice(market, terms):
    end, rng = pd.Timestamp("2019-11-02"), np.random.default_rng(22)
    model = {"start": "2019-09-03", "days": 62, "noise_bp": 8, "random_gaps": 25, "typos": 3, "seed": 1}
    tables, strategy = simulated_tables(market, **model), bundled_for(market, unwind_gap_bp=0)

    def scrambled(table):
        shift = np.where(table["date"] > end, rng.choice([-0.5, 0, 0.5], len(table)), 0)
        return table.assign(**{name: table[name] + shift for name in table.select_dtypes(float)})

    def choice(data):
        config = {"market": market, "data": data | {"simulated": True}, "strategies": [strategy]} | terms
        return first_choice(config, {"strategies.0.params.min_profit": [0, 100]}, train_months=2)

    whole = choice(tables)
    assert (whole["in_sample_trades"] > 0, whole["in_sample_dealable_pnl"] != 0) == (True, True)
    assert choice({key: scrambled(table) for key, table in tables.items()}) == whole
