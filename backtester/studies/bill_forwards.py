"""Dunmall, "The Pure Expectations Theory of the Term Structure of Interest Rates": Tables 1 to 5.

He tests whether the forward rate that two Treasury bills imply equals the bill future's rate. He works out
the forward in four ways, and rejects equality for each:

- the dealers' formula, with and without commission, from Stigum, "Money Market Calculations";
- a forward that allows for margin and commission, with the limits beyond which arbitrage pays, from Poole,
  "Using T-Bill Futures to Gauge Interest Rate Expectations";
- a forward on bond-equivalent yields, from Lang and Rasche, "A Comparison of Yields on Futures Contracts and
  Implied Forward Rates";
- the long bill's rate that the short bill and the future imply, from Capozza and Cornell, "Treasury Bill
  Pricing in the Spot and Futures Markets".

Its files are `tests`, `daily`, `limits`, `correlations` and `examples`. Each test has a two-sided p-value,
and accepts or rejects at 5%. In the pooled t statistic, which treats the two rates as separate samples of n
days, he divides by n - 1 and we divide by n; `t_pooled_as_published` is his.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.carry.sheet import MID
from backtester.conventions.counts import counted
from backtester.conventions.days import to_dates
from backtester.exhibits.sections import Chart
from backtester.pricing import bills
from backtester.studies import printed
from backtester.studies.dunmall_examples import add_examples
from backtester.studies.study import Sample, Study

FORMULAS = {
    "stigum": ("Table 1. The industry formula (Stigum)", "futures_rate"),
    "stigum_with_commission": ("Table 2. The industry formula with commission", "futures_rate"),
    "poole": ("Table 3. Poole's formula", "futures_rate"),
    "lang_rasche": ("Table 4. Lang and Rasche's formula, on bond-equivalent yields", "futures_yield"),
    "capozza_cornell": ("Capozza and Cornell's implied long rate, against the long bill", "long_rate"),
}
"""Each one's title, and the column of `daily.csv` that it is tested against."""
_TESTS = {
    "paired": ("t_paired", "Equal means: paired t"),
    "newey_west": ("t_newey_west", "Equal means: Newey-West t"),
    "pooled": ("t_pooled", "Equal means: pooled t"),
    "f_ratio": ("f_ratio", "Equal variances: F ratio"),
}
"""Each one's statistic in `tests.csv`, and its name on the page."""
_LEVEL = 0.05
_ABOUT_TESTS = (
    "Each is two-sided, and rejects at 5%. To accept is only to find no evidence against. The paired and "
    "pooled tests take each day to be independent, which it is not, so trust the Newey-West test. He "
    "divides the pooled t by n - 1 where n is right, which makes it under 1% smaller on his 68 to 73 days."
)
_CLAIM = (
    "If the pure expectations theory holds, the forward rate that two bills imply equals the bill future's "
    "rate. On the three contracts of 1982, Dunmall's paired tests reject that for every formula, and he "
    "finds the gaps large enough to trade."
)
_NOTES = {"": "His December contract is paired with a bill that was not deliverable."}
_MOST_CHARTS = 24
_CHARTED = {
    "futures_rate": "Future",
    "stigum": "Implied forward",
    "poole_lower": "Poole's lower limit",
    "poole_upper": "Poole's upper limit",
}
_CORRELATED = {
    "short_rate": "short bill",
    "long_rate": "long bill",
    "futures_rate": "future",
    "stigum": "forward",
}


def study(sample: Sample) -> Study:
    """Sets each formula's implied rate against the future, contract by contract."""
    source = 'Dunmall, "The Pure Expectations Theory of the Term Structure of Interest Rates" (1984)'
    result = Study("Bill futures and implied forwards", source)
    daily = _daily(sample) if sample.market.index.curve == "bill" else pd.DataFrame({"contract": []})
    groups = {str(name): days for name, days in daily.groupby("contract", sort=False)}
    rows = [
        {"formula": formula, "contract": name, **equality_tests(days[formula], days[against])}
        for formula, (_, against) in FORMULAS.items()
        for name, days in groups.items()
    ]
    figures = equality_tests(pd.Series([0.0]), pd.Series([0.0]))  # for their names, which an empty file needs
    result.files["tests"] = tests = pd.DataFrame(rows, columns=["formula", "contract", *figures])
    if not groups:
        needs = "`market: tbill` or `tbf3`, with closes and the bills that mature at delivery and after it"
        result.cannot("Tables 1 to 5", FORMULAS["capozza_cornell"][0], needs=needs)
        add_examples(result)
        result.open_with(_CLAIM, [], "it has no bill future beside the two bills that it needs", None)
        return result
    for formula, (title, _) in FORMULAS.items():
        text = "In percent, on mid quotes. The difference is the implied rate less the market's."
        own = tests[tests["formula"] == formula]
        result.add(title, text, own.loc[:, "contract":"correlation"].join(own.filter(regex="^newey_west_")))
        result.add(f"{title}: the tests", _ABOUT_TESTS, _test_rows(own))
    rate = daily["futures_rate"]
    outside = {"days": 1, "above": rate > daily["poole_upper"], "below": rate < daily["poole_lower"]}
    limits = pd.DataFrame(outside).groupby(daily["contract"], sort=False).sum().reset_index()
    result.files |= {"daily": daily, "limits": limits}
    result.add("Days outside Poole's limits", table=limits)
    _add_contracts(result, sample, groups)
    add_examples(result)
    if sample.may_be_papers("tbill"):
        result.compare(printed.bill_forwards(), _NOTES, [tests[tests["days"] >= 60]])
    _open(result, daily, tests[tests["formula"] == "stigum"])
    return result


def equality_tests(implied: "pd.Series[float]", market: "pd.Series[float]") -> dict[str, Any]:
    """Two series' moments, and for each of `_TESTS` its statistic, its two-sided p-value and its decision."""
    from scipy import special

    days, difference = len(implied), np.asarray(implied - market, np.float64)
    variances = [statistics.deviation(np.asarray(each, np.float64)) ** 2 for each in (market, implied)]
    variance, paired = statistics.deviation(difference) ** 2, statistics.t_statistics(difference)
    row: dict[str, Any] = {
        "days": days,
        "market_mean": market.mean(),
        "market_variance": variances[0],
        "implied_mean": implied.mean(),
        "implied_variance": variances[1],
        "mean_difference": difference.mean(),
        "difference_variance": variance,
        "correlation": statistics.ratio((sum(variances) - variance) / 2, math.sqrt(math.prod(variances))),
        "f_ratio": statistics.ratio(max(variances), min(variances)),
        "t_paired": paired.t,
        "t_newey_west": paired.t_newey_west,
        "t_pooled": statistics.ratio(difference.mean(), math.sqrt(sum(variances) / days)),
        "newey_west_error": paired.newey_west_error,
        "newey_west_lags": paired.newey_west_lags,
    }
    for name, (column, _) in _TESTS.items():
        size, freedom = abs(row[column]), 2.0 * (days - 1) if name == "pooled" else days - 1.0
        tail = special.fdtrc(freedom, freedom, size) if name == "f_ratio" else special.stdtr(freedom, -size)
        row[f"p_{name}"] = p_value = np.minimum(2 * tail, 1)
        row[f"decision_{name}"] = "" if np.isnan(p_value) else "reject" if p_value < _LEVEL else "accept"
    return row | {"t_pooled_as_published": row["t_pooled"] * math.sqrt(1 - 1 / days)}


def _test_rows(tests: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (row["contract"], label, row[column], row[f"p_{name}"], row[f"decision_{name}"] or "cannot be tested")
        for row in tests.to_dict("records")
        for name, (column, label) in _TESTS.items()
    ]
    return pd.DataFrame(rows, columns=["contract", "test", "statistic", "p-value", "decision"])


def _open(result: Study, daily: pd.DataFrame, stigum: pd.DataFrame) -> None:
    gaps_bp = 100 * (daily["stigum"] - daily["futures_rate"])
    tested = (stigum["decision_paired"] != "").sum()
    paired, robust = (stigum[["decision_paired", "decision_newey_west"]] == "reject").sum()
    findings = [
        f"By the industry formula, the implied rate was {abs(gaps_bp.mean()):.1f} bp "
        f"{'above' if gaps_bp.mean() > 0 else 'below'} the future's on average, over {len(daily):,} quotes.",
        f"The paired test rejects equality for {paired} of {counted(tested, 'contract')}. "
        "Allowing for gaps that "
        f"last from day to day, it is rejected for {robust}."
        if tested
        else "No contract has enough days to test.",
    ]
    by_week = gaps_bp.groupby(daily["short_days"] // 7 * 7)
    lines = pd.DataFrame({"Mean": by_week.mean(), "Lowest": by_week.min(), "Highest": by_week.max()})
    chart = Chart("gap", lines, "Days to delivery", "Implied rate less the future's (bp)")
    result.open_with(_CLAIM, findings, "", chart)


def _daily(sample: Sample) -> pd.DataFrame:
    """Each day's two bills and future, with the rate that each formula implies, in percent."""
    sheet = sample.context.sheets["term"]
    rows, mid = sheet.rows, sheet.hedges[MID]
    (short_days, long_days), future = sheet.curve_days(rows), rows.futures_rate
    quotes = mid.near_rate, short_days, mid.far_rate, long_days
    forwards = bills.stigum, bills.stigum_with_commission, bills.poole, bills.roll, bills.lang_rasche
    rates = {
        "short_rate": mid.near_rate,
        "long_rate": mid.far_rate,
        "futures_rate": future,
        "futures_yield": bills.bond_equivalent(future, long_days - short_days),
        **{formula.__name__: formula(*quotes) for formula in forwards},
        **dict(zip(("poole_lower", "poole_upper"), bills.poole_limits(*quotes), strict=True)),
        "capozza_cornell": bills.implied_long_rate(mid.near_rate, short_days, future, long_days),
    }
    table = pd.DataFrame({"date": to_dates(rows.day), "contract": sheet.names})
    table = table.assign(short_days=short_days, long_days=long_days).join(100 * pd.DataFrame(rates))
    return table[sample.within(rows.day)]


def _add_contracts(result: Study, sample: Sample, groups: dict[str, pd.DataFrame]) -> None:
    """A chart for each contract asked for, and the correlations between the contracts' series."""
    series = {
        f"{name} {label}": days.set_index("date")[column]
        for name, days in groups.items()
        for column, label in _CORRELATED.items()
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        matrix = pd.DataFrame(series).corr(min_periods=3)
    result.files["correlations"] = matrix.rename_axis("series").reset_index()
    chosen = list(sample.contracts_to_chart(groups) or groups)[:_MOST_CHARTS]
    shown = [f"{name} {label}" for name in groups if name in chosen[:3] for label in _CORRELATED.values()]
    text = "For three contracts; correlations.csv has all."
    result.add("Table 5. Correlations", text, matrix.loc[shown, shown].rename_axis("series").reset_index())
    for name in chosen:
        lines = groups[name].set_index("date")[list(_CHARTED)].rename(columns=_CHARTED)
        result.draw(name, Chart(name, lines, "", "Discount rate (%)"))
    if len(chosen) < len(groups):
        result.add("Other contracts", "Name them in study.contracts to chart them.")
