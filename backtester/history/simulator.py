"""A seeded market with no arbitrage in it, until some is planted.

Curves, bills and fixings all come from one path of rates, and each future is its forward plus the model's
convexity adjustment.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.contracts import BILL_DAYS, Contract, dated_contract, listed_months
from backtester.conventions.days import (
    LAST_DATE,
    Floats,
    Ints,
    month_number,
    third_wednesday,
    to_date,
    to_dates,
    to_day,
)
from backtester.conventions.errors import BacktesterError
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.tenors import ONE_YEAR_MONTHS, OVERNIGHT, by_length, in_years, is_long
from backtester.history.simulated_rates import RatePath
from backtester.history.simulation import RATE_KEYS, Simulation
from backtester.marketdata.fixings import Fixings
from backtester.marketdata.settlement import SETTLEMENTS, Settlement
from backtester.marketdata.tables import History, futures_table
from backtester.marketdata.tenor_curves import pay_days_of, tenor_days
from backtester.pricing.convexity import convexity_bias
from backtester.pricing.forwards import forward_rate

TICK = 0.0025
BILL_SPREAD_PCT = 0.02
TYPO_PCT = 0.75
_TENORS = ["1W", "2W", *(f"{months}M" for months in range(1, 13))]
_LONGEST_TERM_DAYS = 364
_LAST_PERIOD_DAYS = 135
"""Room after the horizon for the period of a contract that starts at it."""
_GAP_SHAPE = np.array([0.3, 0.6, 0.9, 1.0, 0.9, 0.75, 0.55, 0.35, 0.15])


def simulate(
    market: FuturesMarket,
    model: Simulation,
    horizon_months: int = ONE_YEAR_MONTHS,
    rates_from: tuple[FuturesMarket, Simulation] | None = None,
) -> History:
    """The same model always gives the same history. Its contracts and swaps reach to the horizon.

    `rates_from` is another simulated market, whose path of rates this one shares.
    """
    calendar = market.index.fixing_days
    _, noise_rng, gaps_rng, typos_rng, _ = np.random.default_rng(model.seed).spawn(5)
    path = _path(*(rates_from or (market, model)), horizon_months)
    days = path.days
    if rates_from:
        model = model.model_copy(update={key: getattr(rates_from[1], key) for key in RATE_KEYS})
        days = days[0] + np.flatnonzero(calendar.is_open[days[0] : days[-1] + 1])
        path = path.on(days, model)
    dates = pd.DatetimeIndex(to_dates(days), name="date")
    overnight = pd.DataFrame({OVERNIGHT: _simple_pct(market, path, days, calendar.shift(days, 1))}, dates)
    curve = pd.DataFrame(_curve(market, path.as_cash_sees_it(), horizon_months), dates)
    rates_alone = History(
        market, pd.DataFrame(), curve=curve, overnight=overnight, horizon_months=horizon_months
    )
    settlement = SETTLEMENTS[market.settlement](rates_alone, Fixings(rates_alone))
    contracts = _contracts(market, days, horizon_months)
    quotes = pd.concat(
        [_quotes(path, settlement, contract, horizon_months) for contract in contracts], ignore_index=True
    )
    gaps_bp = _mispricing(market, model, quotes, horizon_months, gaps_rng)
    history = replace(rates_alone, futures=_futures(quotes, gaps_bp, model.noise_bp, noise_rng))
    if market.settlement == "auction":
        history = replace(history, auctions=_auctions(market, path, quotes))
    if market.index.curve == "bill" and not model.tenors:
        return replace(history, curve=None, bills=_bills(market, path.as_cash_sees_it(), contracts))
    typos = np.zeros(curve.shape)
    tenors_with_typos = (0, curve.shape[1]) if model.tenors else (5, 11)
    for _ in range(model.typos):
        typos[typos_rng.integers(len(curve)), typos_rng.integers(*tenors_with_typos)] = TYPO_PCT
    curve += typos
    if market.index.curve == "deposit":
        curve = overnight.join(curve)
    return replace(history, curve=curve.round(5))


def _days_in(months: int) -> int:
    return round(365 * months / ONE_YEAR_MONTHS)


def _path(market: FuturesMarket, model: Simulation, horizon_months: int) -> RatePath:
    first, last = to_day(model.start), to_day(LAST_DATE) - _days_in(horizon_months) - _LAST_PERIOD_DAYS
    days = first + np.flatnonzero(market.index.fixing_days.is_open[first:last])[: model.days]
    if len(days) < model.days:
        raise BacktesterError(
            f"{model.days} simulated days from {model.start} run past the calendars' end in "
            f"{to_date(last).year}"
        )
    rates_rng, *_, steps_rng = np.random.default_rng(model.seed).spawn(5)
    return RatePath.drawn(model, market.index, days, rates_rng, steps_rng)


def _simple_pct(market: FuturesMarket, path: RatePath, start: Ints, end: Ints) -> Floats:
    """Each day's simple rate between two dates."""
    rows = np.arange(len(path.days))
    rate = forward_rate(path.growth(rows, start), path.growth(rows, end), end - start, market.index.year_days)
    return np.asarray(np.round(100 * rate, 5))


def _discount_pct(path: RatePath, rows: Ints, spot: Ints, maturity: Any) -> Floats:
    """A bill's discount rate on each of `rows`, with any term premium."""
    days = maturity - spot
    return np.asarray(
        100 * (1 - path.growth(rows, spot) / path.growth(rows, maturity)) * 360 / days
        + path.premium_pct(days)
    )


def _par_pct(market: FuturesMarket, path: RatePath, spot: Ints, tenor: str) -> Floats:
    """Each day's fixed rate on a swap that pays once a year."""
    rows, paid_on = np.arange(len(spot)), pay_days_of(market.index, tenor, spot)
    prices = 1 / path.growth(rows[:, None], paid_on)
    years = np.diff(paid_on, prepend=spot[:, None]) / market.index.year_days
    return np.asarray(
        np.round(100 * (1 / path.growth(rows, spot) - prices[:, -1]) / (years * prices).sum(axis=1), 5)
    )


def _tenors(market: FuturesMarket, model: Simulation, horizon_months: int) -> list[str]:
    """Beyond a year, swaps are quoted for every month to five years, and then for every quarter."""
    longest = horizon_months if market.index.curve == "swap" else ONE_YEAR_MONTHS
    if beyond := [each for each in model.tenors if by_length(each) > max(30 * longest, _LONGEST_TERM_DAYS)]:
        limit = "the horizon" if market.index.curve == "swap" else "a year, which only a swap can be"
        raise BacktesterError(f"data.simulate.tenors: {in_years(beyond[0])} is beyond {limit}")
    months = (each for each in range(13, longest + 1) if each <= 60 or each % 3 == 0 or each == longest)
    return list(model.tenors) or [*_TENORS, *(f"{each}M" for each in months)]


def _curve(market: FuturesMarket, path: RatePath, horizon_months: int) -> dict[str, Floats]:
    """Each tenor's quotes, in percent."""
    index, spot, quotes = market.index, market.index.spot(path.days), {}
    settling_tenor = f"{market.period_months}M"
    if index.curve == "deposit" and settling_tenor not in (path.model.tenors or _TENORS):
        raise BacktesterError(
            f"data.simulate.tenors must have {settling_tenor}, to which {market.name} settles"
        )
    for tenor in _tenors(market, path.model, horizon_months):
        days = tenor_days(index, tenor, spot)
        if index.curve == "bill":
            quotes[tenor] = _discount_pct(path, np.arange(len(spot)), spot, spot + days)
        elif is_long(tenor):
            quotes[tenor] = _par_pct(market, path, spot, tenor) + path.premium_pct(days)
        else:
            quotes[tenor] = _simple_pct(market, path, spot, spot + days) + path.premium_pct(days)
    return quotes


def _contracts(market: FuturesMarket, days: Ints, horizon_months: int) -> list[Contract]:
    """Those that trade on some day. Bills are delivered on the day after the third Wednesday."""
    last_start = days[-1] + _days_in(horizon_months)
    months = listed_months(market, to_date(days[0]).year, to_date(last_start).year)
    deliveries = {
        month: market.index.fixing_days.shift(third_wednesday(month_number(*month)), 1) for month in months
    }
    contracts = [dated_contract(market, *month, int(delivery)) for month, delivery in deliveries.items()]
    return [c for c in contracts if c.last_day >= days[0] and days[0] <= c.start <= last_start]


def _quotes(path: RatePath, settlement: Settlement, contract: Contract, horizon_months: int) -> pd.DataFrame:
    """A contract's fair rate on each day from when its start comes within the horizon."""
    rows = np.arange(
        *np.searchsorted(path.days, [contract.start - _days_in(horizon_months), contract.last_day + 1])
    )
    days, length = path.days[rows], contract.end - contract.start
    start = np.maximum(days, contract.start)
    near, far = path.growth(rows, start), path.growth(rows, contract.end)
    rate = settlement.implied_rate(contract, days, near, far)
    model = path.model.volatility_pct / 100, path.model.mean_reversion
    ahead = np.maximum(np.minimum(contract.last_day, contract.start) - days, 0) / 365
    if contract.market.index.curve != "swap" or horizon_months == ONE_YEAR_MONTHS:
        rate = rate + convexity_bias(rate, ahead, length / 365, *model)
    else:
        # The contract's own formula takes the futures rate, so a pass from the forward is refined by another.
        accrual: Any = length / contract.market.index.year_days
        terms = ahead, (contract.end - start) / 365, accrual, *model
        rate = rate + settlement.convexity(rate + settlement.convexity(rate, *terms), *terms)
    if contract.market.index.curve != "swap":  # it settles to a cash quote, which has the premium too
        rate = rate + path.premium_pct(length) / 100
    delivery = to_dates([contract.start])[0] if contract.deliverable else pd.NaT
    columns = {
        "date": to_dates(days),
        "contract": contract.name,
        "delivery": delivery,
        "fair": 100 - 100 * rate,
    }
    return pd.DataFrame({**columns, "days_left": contract.last_day - days}).astype({"delivery": "M8[ns]"})


def _mispricing(
    market: FuturesMarket,
    model: Simulation,
    quotes: pd.DataFrame,
    horizon_months: int,
    rng: np.random.Generator,
) -> Floats:
    """In basis points of rate, for each quote."""
    gaps_bp, costs = np.zeros(len(quotes)), market.costs
    for gap in model.gaps:
        match = (quotes["date"] == pd.Timestamp(gap.date)) & (quotes["contract"] == gap.contract)
        if not match.any():
            raise BacktesterError(f"cannot plant a gap: the simulation has no {gap.contract} on {gap.date}")
        gaps_bp[match] += gap.size_bp
    spread_bp = 0 if market.index.curve == "bill" else costs.spread_bp or 0  # simulated bills quote their own
    band_bp = 3 * (spread_bp + (costs.commission_bp or 0)) + 6 * (costs.futures_fee or 0) / market.bp_value
    peak_bp = band_bp if model.random_gap_bp is None else model.random_gap_bp
    names = quotes["contract"].to_numpy()
    starts = np.flatnonzero(quotes["days_left"].between(25, _days_in(horizon_months) - 95))
    for start in rng.choice(starts, model.random_gaps) if len(starts) else ():
        size = rng.choice([-1, 1]) * rng.uniform(0.8, 1.4) * peak_bp
        own = names[start : start + len(_GAP_SHAPE)] == names[start]
        gaps_bp[start : start + len(own)] += size * _GAP_SHAPE[: len(own)] * own
    return gaps_bp


def _futures(
    quotes: pd.DataFrame, gaps_bp: Floats, noise_bp: float, rng: np.random.Generator
) -> pd.DataFrame:
    noise = rng.standard_normal((2, len(quotes))) * noise_bp * (quotes["days_left"].to_numpy() > 0)
    opens, closes = np.round(np.round((quotes["fair"].to_numpy() - (gaps_bp + noise) / 100) / TICK) * TICK, 4)
    return futures_table(
        quotes.assign(open=opens, close=closes, high=np.maximum(opens, closes), low=np.minimum(opens, closes))
    )


def _auctions(market: FuturesMarket, path: RatePath, quotes: pd.DataFrame) -> pd.DataFrame:
    """Those that settle a contract. A history too short for any has one on its first day, to settle none."""
    last_days = quotes[quotes["days_left"] == 0].set_index("date")
    rates = 100 - last_days["fair"]
    if rates.empty:
        spot = market.index.spot(path.days[:1])
        first_day = pd.DatetimeIndex(to_dates(path.days[:1]), name="date")
        rates = pd.Series(_discount_pct(path, np.arange(1), spot, spot + BILL_DAYS), first_day)
    return rates.round(market.decimals).to_frame("rate")


def _bills(market: FuturesMarket, path: RatePath, contracts: list[Contract]) -> pd.DataFrame:
    """The bill that matures at each delivery and the one delivered then, each for its last year."""
    tables, spot = [], market.index.spot(path.days)
    for maturity in sorted({day for contract in contracts for day in (contract.start, contract.end)}):
        rows = np.arange(*np.searchsorted(spot, [maturity - 364, maturity]))
        mid = _discount_pct(path, rows, spot[rows], maturity)
        dates = {"date": to_dates(path.days[rows]), "maturity": to_dates(np.full(len(rows), maturity))}
        tables.append(
            pd.DataFrame({**dates, "bid": mid + BILL_SPREAD_PCT / 2, "ask": mid - BILL_SPREAD_PCT / 2})
        )
    return pd.concat(tables).round({"bid": 3, "ask": 3}).sort_values(["date", "maturity"], ignore_index=True)
