"""Pozdnyakov and Steele, "Convexity Bias in Eurodollar Futures Prices: A Dimension-Free HJM Criterion".

They give a condition under which futures rates must exceed forwards. It compares how much one tenor's rate
moves with how much it moves together with the tenor three months longer. They find that it holds, and yet
that the future is often below the forward. The study makes their Tables 1 and 2, and Figure 1.

- `inner_product`, `windows`: how often the condition fails, for each pair of tenors, in windows of 20 days;
  and the same for other lengths of window.
- `volatilities`: each tenor's.
- `bias`, `daily`: the future less the forward, by contract and by day.

They use each day's lowest price, which gives the highest futures rate. Where the data lacks a low,
`low_estimated` takes the nearest contract's close less its low, and scales that by how much more the contract
moved from close to close.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from backtester.analysis import statistics
from backtester.conventions.days import to_days
from backtester.exhibits.sections import Chart
from backtester.pricing.convexity import inner_product_gap, volatility_product
from backtester.studies import printed
from backtester.studies.pairs import Paper, pairs
from backtester.studies.study import Sample, Study, summarised

PAPER = Paper(year_days=360, period_days=90, method="cubic_spline")
WINDOW = 20
WINDOWS = (10, 15, 20, 25, 30, 40)
DAYS_TO_EXPIRY = (30, 270)
_CLAIM = (
    "A simple condition on how deposit rates move together is enough to put futures rates above forwards, "
    "and LIBOR met it in 2000-2004. Yet the future was often below the forward, so either there was "
    "arbitrage or a wide class of models is wrong."
)
_FEWEST_DATES = 60
"""A gap can stand for a quarter, so fewer dates than a quarter's say nothing of its error."""
_QUARTILES = {"Upper quartile": 0.75, "Median": 0.5, "Lower quartile": 0.25}


def study(sample: Sample) -> Study:
    """Tests the condition under which futures rates exceed forwards, and then measures whether they do."""
    source = 'Pozdnyakov and Steele, "Convexity Bias in Eurodollar Futures Prices"'
    result = Study("The sign of the convexity bias", source)
    windows, daily, volatilities = _windows(sample), _daily(sample), _volatilities(sample)
    failures = windows[windows["window_days"] == WINDOW].drop(columns="window_days")
    result.files |= {"inner_product": failures, "windows": windows, "volatilities": volatilities}
    result.files |= {"bias": _bias(daily), "daily": daily}
    title = f"Table 1. Windows of {WINDOW} daily changes in which the inner-product condition fails"
    text = "Positive means that the condition fails, so that theory does not promise a positive bias."
    result.add(title, text, failures, f"monthly tenors three months apart, on more than {WINDOW} days")
    shares = windows.assign(share=100 * windows["positive"] / windows["windows"])
    shares = shares.pivot(index="short_months", columns="window_days", values="share").add_suffix(" days")
    result.add("The same for other windows", "Percent of windows that are positive.", shares.reset_index())
    text = "Equation 13 over the whole sample. The last column is the bond's volatility over its tenor."
    result.add("Bond volatilities", text, volatilities)
    _add_bias(result, sample, daily)
    if sample.may_be_papers("eurodollar"):
        _compare(result, sample)
    _open(result, daily)
    return result


def _open(result: Study, daily: pd.DataFrame) -> None:
    windows, sentences, gaps_bp = result.files["inner_product"], [], 100 * daily["close"]
    if total := windows["windows"].sum():
        holds = 1 - windows["positive"].sum() / total
        sentences.append(f"The condition holds in {holds:.0%} of {total:,} windows.")
    if len(daily):
        below = (gaps_bp < 0).mean()
        sentences.append(f"The future was below the forward on {below:.0%} of {len(daily):,} closes.")
    by_week = gaps_bp.groupby(daily["days_to_expiry"] // 7 * 7)
    lines = pd.DataFrame({name: by_week.quantile(share) for name, share in _QUARTILES.items()})
    lacking = "it has neither monthly tenors nor futures that its curve can price"
    chart = Chart("bias", lines, "Days to expiry", "Futures rate less forward (bp)")
    result.open_with(_CLAIM, sentences, lacking, chart)


def _volatilities(sample: Sample) -> pd.DataFrame:
    """Each tenor's bond volatility, in percent a year."""
    rows = []
    for months in range(1, 13):
        if len(table := sample.monthly_rates([months])) > 1:
            rates, years = table.to_numpy()[:, 0], months / 12
            size = 100 * np.sqrt(volatility_product(rates, years, rates, years, _steps(sample, table)))
            rows.append((months, len(table), size, size / years))
    return pd.DataFrame(rows, columns=["months", "days", "bond_volatility_pct", "rate_volatility_pct"])


def _steps(sample: Sample, rates: pd.DataFrame) -> Any:
    return np.diff(to_days(rates.index)) / (PAPER.year_days if sample.as_paper else 365)


def _windows(sample: Sample) -> pd.DataFrame:
    rows = []
    for months in range(1, 10):
        rates = sample.monthly_rates([months, months + 3])
        for window in (each for each in WINDOWS if each < len(rates)):
            short, long = sliding_window_view(rates.to_numpy().T, window + 1, axis=1)[:, ::window]
            steps = sliding_window_view(_steps(sample, rates), window)[::window]
            gaps = inner_product_gap(short, months / 12, long, (months + 3) / 12, steps)
            rows.append((window, months, len(gaps), int((gaps > 0).sum())))
    return pd.DataFrame(rows, columns=["window_days", "short_months", "windows", "positive"])


def _daily(sample: Sample) -> pd.DataFrame:
    """The futures rate less the forward, in percent: on closes, and on the low price where there is one."""
    rows = pairs(sample, PAPER)
    rows = rows[rows["days_to_expiry"].between(*DAYS_TO_EXPIRY)]
    lows = sample.history.futures.set_index(["date", "contract"])["low"]
    low = lows.reindex(pd.MultiIndex.from_arrays([rows["date"], rows["contract"].astype(str)])).to_numpy()
    close = 100 * (rows["futures"] - rows["forward"])
    best = np.where(np.isnan(low), close, 100 - low - 100 * rows["forward"])
    return rows[["date", "contract", "days_to_expiry"]].assign(
        close=close,
        low_else_close=best,
        has_low=~np.isnan(low),
        low_estimated=best + _dips(sample, rows) * np.isnan(low),
    )


def _dips(sample: Sample, rows: pd.DataFrame) -> Any:
    """An estimate of each quote's close less its low, from that of the day's nearest contract that has a low.

    It is scaled by how much more the quote's contract moved from close to close, over the days that lack its
    low.
    """
    futures = sample.history.futures
    futures = futures.assign(
        move=futures.groupby("contract")["close"].diff().abs(), dip=futures["close"] - futures["low"]
    )
    nearest = futures.dropna(subset="low").groupby("date")[["move", "dip"]].first().add_prefix("nearest_")
    own = rows[["date", "contract"]].astype({"contract": str}).merge(futures, "left").join(nearest, on="date")
    moves = (
        own[own["low"].isna()]
        .dropna(subset=["move", "nearest_move"])
        .groupby("contract")[["move", "nearest_move"]]
        .sum()
    )
    scale = moves["move"] / moves["nearest_move"].where(moves["nearest_move"] > 0)
    return (own["nearest_dip"] * own["contract"].map(scale)).fillna(0).to_numpy()


def _bias(daily: pd.DataFrame) -> pd.DataFrame:
    """Statistics of the futures rate less the forward, at each price, for all contracts and for each."""
    on_lows = daily.assign(gap=daily["low_else_close"])
    on_closes = daily.assign(gap=daily["close"], has_low=False)
    by_price = {
        "low_else_close": on_lows,
        "close": on_closes,
        "low": on_lows[daily["has_low"]],
        "close_beside_low": on_closes[daily["has_low"]],
        "low_estimated": daily.assign(gap=daily["low_estimated"]),
    }
    tables = [
        summarised(days.assign(price=price), ["price", "contract"], _bias_row)
        for price, own in by_price.items()
        for days in (own.assign(contract="all"), own)
    ]
    return pd.concat([table for table in tables if len(table)] or tables)


def _bias_row(days: pd.DataFrame) -> dict[str, Any]:
    gap = days["gap"]
    # One day's contracts share its curve, so together they are one piece of evidence.
    by_date = gap.groupby(days["date"]).mean()
    tests = statistics.t_statistics(by_date.to_numpy())._replace(t=statistics.t_statistics(gap.to_numpy()).t)
    if len(by_date) < _FEWEST_DATES:
        tests = tests._replace(t_newey_west=np.nan, newey_west_error=np.nan)
    counts = {"days": len(gap), "days_on_lows": days["has_low"].sum(), "negative_pct": 100 * (gap < 0).mean()}
    moments = dict(gap.agg(["mean", "std", "median"]), mad=1.4826 * (gap - gap.median()).abs().median())
    return {**counts, **moments, **tests._asdict(), "dates": len(by_date), "mean_by_date": by_date.mean()}


def _add_bias(result: Study, sample: Sample, daily: pd.DataFrame) -> None:
    """Table 2 and Figure 1, or what the data lacks for them."""
    title = "Table 2. The futures rate less the forward, in percent"
    if daily.empty:
        needs = "futures 30 to 270 days from expiry, on days when the curve reaches their dates"
        result.cannot("Table 2", "Figure 1", needs=needs)
        return
    bias, lows = result.files["bias"], int(daily["has_low"].sum())

    def rows_for(price: str) -> pd.DataFrame:
        return bias[bias["price"] == price].drop(columns=["price", "days_on_lows"])

    if lows:
        at_low, at_close = (rows_for(price)["negative_pct"].iloc[0] for price in ("low", "close_beside_low"))
        text = (
            f"The paper uses the day's highest rate, which is its low price. These are the {lows:,} of "
            f"{len(daily):,} quotes that have one. The future was below the forward on {at_low:.0f}% of "
            f"them, and on the same days' closes, {at_close:.0f}%."
        )
        result.add(f"{title}: lows", text, rows_for("low"))
    text = (
        "On every close, where the paper uses the day's low price. The median deviation is scaled to match a "
        "normal deviation. The plain t counts every quote, as the paper does. The Newey-West t takes one "
        f"mean for each date, and is the one to trust. It is left out for under {_FEWEST_DATES} dates."
    )
    result.add(f"{title}: closes", text, rows_for("close"))
    counts = daily["contract"].astype(str).value_counts(sort=False)
    usual = "EDU2003" if "EDU2003" in counts else str(counts.idxmax())
    for name in sample.contracts_to_chart(counts.index) or [usual]:
        own = daily[daily["contract"] == name].set_index("date")
        lines = pd.DataFrame({"On closes": own["close"], "On lows": own["low_else_close"][own["has_low"]]})
        chart = Chart(f"figure1-{name}", lines.dropna(axis=1, how="all"), "", "Futures rate less forward (%)")
        result.draw(f"Figure 1. {name}", chart)


def _compare(result: Study, sample: Sample) -> None:
    whole, figures = result.files["bias"].query("days >= 150"), printed.convexity_sign()
    whole = (
        whole[whole["contract"].isin(figures["row"])].rename(columns={"contract": "row"}).assign(table="2")
    )
    estimated, known = (whole[whole["price"] == each] for each in ("low_estimated", "low_else_close"))
    ours, notes = [known], {"": "Table 1 is compared when the period is 2000 to 2004."}
    years = pd.DatetimeIndex(sample.monthly_rates([3]).index).year
    if set(years) == set(range(2000, 2005)) and len(years) > 1200:
        counts = result.files["inner_product"]
        ours.append(counts.assign(table="1", row=counts["short_months"].astype(str) + "M"))
    if len(known):
        shares = [np.average(each["negative_pct"], weights=each["days"]) for each in (known, estimated)]
        notes["2"] = (
            f"The paper takes each day's low price, and "
            f"{1 - known['days_on_lows'].sum() / known['days'].sum():.0%} of these quotes have none, so ours "
            f"use the close there. The last column estimates those lows from the nearest contract's, scaled "
            f"by how much more each contract moves. That takes the share below the forward from "
            f"{shares[0]:.0f}% to {shares[1]:.0f}%. It is evidence and not proof, and what is left is "
            f"unexplained. A low is no price at which to compare with a morning's fixing, so closes are the "
            f"fairer test."
        )
    result.compare(figures, notes, ours, with_lows_estimated=[estimated])
