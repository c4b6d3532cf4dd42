"""The two appendices of Chance's paper: the tailed hedge, and the four ways to hedge a loan with futures."""

from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd

from backtester.conventions.errors import BacktesterError
from backtester.pricing import hjm
from backtester.studies.study import Sample, Study

_LOAN, _FUTURES_RATE, _FINAL_RATES = 1_000_000, 0.06, (0.02, 0.04, 0.06, 0.08, 0.10)
_PRICES = {"add-on": hjm.add_on_price, "discount": hjm.discount_price}
_LONGEST_DAYS = 270
_TAILED_PARTS = ["forward_less_futures_bp", "failure_to_converge_bp", "daily_settlement_bp", "result_bp"]


def add_appendices(result: Study, sample: Sample, quotes: pd.DataFrame) -> None:
    """`quotes` has each close beside its forward, as `pairs` gives them."""
    result.files["tailed_hedge"] = tailed = _tailed_hedges(sample, quotes)
    if len(tailed):
        mean = {"contract": "average", **tailed.drop(columns="contract").mean()}
        tailed = pd.concat([pd.DataFrame([mean]).round({"days_held": 0}), tailed])
    text = (
        "Sell a deposit forward, and hold as many futures as the price of an overnight deposit, reset each "
        "day. Cox, Ingersoll and Ross show that only daily settlement can then part the two prices, provided "
        "that they meet at expiry. A Eurodollar future and its deposit do not. Each contract is hedged from "
        "its first priced close within 270 days of expiry, and the result, in bp of par, is the sum of the "
        "three parts."
    )
    needs = "a deposit market, with an overnight rate and a contract that has expired"
    result.add("Appendix A. The tailed hedge", text, tailed, needs)
    result.files["four_hedges"] = hedges = four_hedges()
    text = (
        f"One who must borrow {_LOAN:,} for 90 days sells futures at {_FUTURES_RATE:.0%}, to a face of the "
        "loan over their price. These are the repayments at each final rate. The hedge is perfect only if "
        "the loan and the future count interest in the same way. A Eurodollar hedge is the add-on loan with "
        "the discount future."
    )
    result.add("Appendix B. Four hedges of a loan", text, hedges)


def four_hedges() -> pd.DataFrame:
    """What is repaid at each final rate, after the futures' gain or loss has changed the amount borrowed."""
    rows = []
    for (loan, loan_price), (future, futures_price) in product(_PRICES.items(), repeat=2):
        sold_at, final_rates = futures_price(_FUTURES_RATE), np.array(_FINAL_RATES)
        borrowed = _LOAN * (1 + (futures_price(final_rates) - sold_at) / sold_at)
        repaid = (borrowed / loan_price(final_rates)).round(2)
        rows.append((loan, future, *repaid, round(np.ptp(repaid), 2)))
    at_rates = [f"at {rate:.0%}" for rate in _FINAL_RATES]
    return pd.DataFrame(rows, columns=["loan", "future", *at_rates, "range"])


def _tailed_hedges(sample: Sample, quotes: pd.DataFrame) -> pd.DataFrame:
    futures, _, fixings = sample.quotes
    quotes = quotes[(quotes["days_to_expiry"] <= _LONGEST_DAYS) & sample.has_deposits]
    days, numbers, closes = futures.quotes("close")
    rows = []
    for first in quotes.drop_duplicates("contract").to_dict("records"):
        contract = futures.contracts[first["contract"]]
        if not fixings.covers(first["day"], contract.last_day):
            continue
        is_held = (days >= first["day"]) & (days < contract.last_day)
        own = is_held & (numbers == futures.listed.index(contract))
        with suppress(BacktesterError):  # it has not expired within the data
            fixing = futures.settlement.final_rate_pct(contract) / 100
            prices = hjm.discount_price(np.append(1 - closes[own] / 100, fixing))
            overnight = 1 + fixings.rate[np.append(days[own], contract.last_day)] / 360
            forward, deposit = hjm.add_on_price(np.array([first["forward"], fixing]), first["period_days"])
            daily_settlement = (np.diff(prices) * (overnight[1:] / overnight[:-1] - 1)).sum()
            parts_bp = 1e4 * np.array([forward - prices[0], prices[-1] - deposit, daily_settlement])
            rows.append((contract.name, first["days_to_expiry"], *parts_bp, parts_bp.sum()))
    return pd.DataFrame(rows, columns=["contract", "days_held", *_TAILED_PARTS])
