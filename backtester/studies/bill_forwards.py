"""Dunmall, "The Pure Expectations Theory of the Term Structure of Interest Rates": Tables 1 to 5."""

import math
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.carry.sheet import MID
from backtester.conventions.days import to_dates
from backtester.conventions.errors import BacktesterError, suggest
from backtester.pricing import bills
from backtester.studies import printed
from backtester.studies.study import Chart, Sample, Study

FORMULAS = {
    "stigum": ("Table 1. The industry formula (Stigum)", "futures_rate"),
    "stigum_with_commission": ("Table 2. The industry formula with commission", "futures_rate"),
    "poole": ("Table 3. Poole's formula", "futures_rate"),
    "lang_rasche": ("Table 4. Lang and Rasche's formula, on bond-equivalent yields", "futures_yield"),
    "capozza_cornell": ("Capozza and Cornell's implied long rate, against the long bill", "long_rate"),
}
"""Each one's title, and the column of `daily.csv` that it is tested against."""
_TEST_COLUMNS = [
    "formula", "contract", "days", "market_mean", "market_variance", "implied_mean", "implied_variance",
    "mean_difference", "difference_variance", "correlation", "f_ratio", "t_paired", "t_newey_west",
    "t_pooled",
]  # fmt: skip
_MOST_CHARTS = 24


def study(sample: Sample) -> Study:
    """Sets each formula's implied rate against the future, contract by contract."""
    result = Study(
        "Bill futures and implied forwards",
        'Dunmall, "The Pure Expectations Theory of the Term Structure of Interest Rates" (1984)',
    )
    daily = _daily(sample) if sample.market.index.curve == "bill" else pd.DataFrame({"contract": []})
    groups = {str(name): days for name, days in daily.groupby("contract", sort=False)}
    rows = [
        (formula, name, *_tests(days[formula].to_numpy(), days[against].to_numpy()))
        for formula, (_, against) in FORMULAS.items()
        for name, days in groups.items()
    ]
    result.files["tests"] = tests = pd.DataFrame(rows, columns=_TEST_COLUMNS)
    if not groups:
        for title in (*(title for title, _ in FORMULAS.values()), "Table 5. Correlations"):
            result.cannot(
                title, "`market: tbill`, with closes and the bills that mature at delivery and after it"
            )
        return result
    if sample.may_be_papers("tbill"):
        result.compare(
            tests[tests["days"] >= 60].melt(["formula", "contract"], var_name="measure"),
            printed.bill_forwards(),
            "The thesis prints its pooled t without a sign and divides by n - 1, so ours is about 1% "
            "larger. Its December contract is paired with a bill that was not deliverable.",
        )
    for formula, (title, _) in FORMULAS.items():
        text = "In percent, on mid quotes. The difference is the implied rate less the market's."
        result.add(title, text, tests[tests["formula"] == formula].drop(columns="formula"))
    rate = daily["futures_rate"]
    outside = pd.DataFrame(
        {"days": 1, "above": rate > daily["poole_upper"], "below": rate < daily["poole_lower"]}
    )
    result.files |= {
        "daily": daily,
        "limits": outside.groupby(daily["contract"], sort=False).sum().reset_index(),
    }
    result.add("Days outside Poole's limits", table=result.files["limits"])
    _add_contracts(result, sample, groups)
    return result


def _daily(sample: Sample) -> pd.DataFrame:
    """Each day's two bills and future, with the rate that each formula implies, in percent."""
    sheet = sample.context.sheets["term"]
    rows, mid = sheet.rows, sheet.hedges[MID]
    (short_days, long_days), future = sheet.curve_days(rows), rows.futures_rate
    quotes = mid.near_rate, short_days, mid.far_rate, long_days
    rates = {
        "short_rate": mid.near_rate,
        "long_rate": mid.far_rate,
        "futures_rate": future,
        "futures_yield": bills.bond_equivalent(future, long_days - short_days),
        **{
            name: getattr(bills, name)(*quotes)
            for name in ("stigum", "stigum_with_commission", "poole", "roll", "lang_rasche")
        },
        **dict(zip(("poole_lower", "poole_upper"), bills.poole_limits(*quotes), strict=True)),
        "capozza_cornell": bills.implied_long_rate(mid.near_rate, short_days, future, long_days),
    }
    terms = {
        "date": to_dates(rows.day),
        "contract": sheet.names,
        "short_days": short_days,
        "long_days": long_days,
    }
    return pd.DataFrame(terms | {name: 100 * values for name, values in rates.items()})[
        sample.within(rows.day)
    ]


def _tests(implied: Any, market: Any) -> tuple[Any, ...]:
    """One contract's row of the tests, after its formula and its name."""
    days, difference = len(implied), implied - market
    market_variance, implied_variance, variance = (
        statistics.deviation(each) ** 2 for each in (market, implied, difference)
    )
    covariance = (market_variance + implied_variance - variance) / 2
    return (
        days,
        market.mean(),
        market_variance,
        implied.mean(),
        implied_variance,
        difference.mean(),
        variance,
        statistics.ratio(covariance, math.sqrt(market_variance * implied_variance)),
        statistics.ratio(max(market_variance, implied_variance), min(market_variance, implied_variance)),
        *statistics.t_statistics(difference),
        statistics.ratio(difference.mean(), math.sqrt((market_variance + implied_variance) / days)),
    )


def _add_contracts(result: Study, sample: Sample, groups: dict[str, pd.DataFrame]) -> None:
    """A chart for each contract asked for, and the correlations between the contracts' series."""
    for name in sample.options.contracts:
        if name not in groups:
            raise BacktesterError(f"study.contracts: the sample has no {name}. {suggest(name, groups)}")
    parts = {
        "short_rate": "short bill",
        "long_rate": "long bill",
        "futures_rate": "future",
        "stigum": "forward",
    }
    series = {
        f"{name} {label}": days.set_index("date")[column]
        for name, days in groups.items()
        for column, label in parts.items()
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        matrix = pd.DataFrame(series).corr(min_periods=3)
    result.files["correlations"] = matrix.rename_axis("series").reset_index()
    chosen = list(sample.options.contracts or groups)[:_MOST_CHARTS]
    shown = [label for label in series if label.split()[0] in chosen[:3]]
    text = "For three contracts; correlations.csv has all."
    result.add("Table 5. Correlations", text, matrix.loc[shown, shown].rename_axis("series").reset_index())
    for name in chosen:
        lines = groups[name].set_index("date")[["futures_rate", "stigum", "poole_lower", "poole_upper"]]
        result.add(name, "", None, Chart(name, lines, "", "Discount rate (%)"))
    if len(chosen) < len(groups):
        result.add("Other contracts", "Name them in study.contracts to chart them.")
