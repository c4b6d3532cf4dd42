"""A run's stored tables summed as its pages show them: by year, by cause and by line of the attribution."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.causes import CAUSE_COLUMNS, CAUSES
from backtester.analysis.doubts import doubts_in
from backtester.analysis.ladder import RUNGS
from backtester.analysis.run_record import BUCKETS, LONG_BUCKETS
from backtester.analysis.strategy_run import StrategyRun

_LEAST_SHARE = 0.005
"""A cause with less of the gap than this is too thin to see in a bar."""


def wins(trades: pd.DataFrame) -> tuple[int, int]:
    """How many closed trades made money, and of how many. The summary's rounded share can hide a loser."""
    realised = trades["realised"].dropna()
    return int((realised > 0).sum()), len(realised)


def results_by_year(closed: pd.DataFrame) -> pd.DataFrame:
    """By year of entry, the count of trades, their promise, their result, and its part under each flag."""
    flagged = {flag: closed["realised"].where(closed[flag].astype(bool), 0) for flag in doubts_in(closed)}
    sums = pd.DataFrame({"trades": 1, **closed[["promised", "realised"]], **flagged})
    return sums.groupby(closed["entry_date"].dt.year.rename("year")).sum(min_count=1).round()


def causes_in_all(run: StrategyRun) -> pd.DataFrame:
    """The closed trades' gaps by cause in words, with their shares. All are zero if none was measured."""
    return with_shares(_gaps_by_cause(run).sum().rename(CAUSES))


def ladder_steps(figures: Mapping[str, Any]) -> pd.DataFrame:
    """A strategy's rungs in words, each with its `amount`, which is NaN where its test could not be made."""
    rungs = figures["reality"].get("ladder") or {}
    return pd.DataFrame({"amount": pd.Series(rungs, dtype=float)}).rename(RUNGS)


def causes_by_year(run: StrategyRun) -> pd.DataFrame:
    """The closed trades' gaps by year of entry, with a column for each cause that has a share of them."""
    parts = _gaps_by_cause(run)
    sums = parts.groupby(run.trades["entry_date"].loc[parts.index].dt.year).sum()
    sizes = sums.abs().sum()
    return sums.drop(columns=sizes.index[sizes <= _LEAST_SHARE * sizes.sum()])


def stacked(parts: pd.DataFrame) -> dict[str, tuple["pd.Series[float]", "pd.Series[float]"]]:
    """Where each column's bars start and end, with gains stacked up from zero and its losses down."""
    ends = parts.clip(lower=0).cumsum(axis=1).where(parts >= 0, parts.clip(upper=0).cumsum(axis=1))
    return {name: (ends[name] - parts[name], ends[name]) for name in parts.columns}


def _gaps_by_cause(run: StrategyRun) -> pd.DataFrame:
    parts = run.trades.reindex(columns=list(CAUSE_COLUMNS.values())).dropna().set_axis(list(CAUSES), axis=1)
    return parts if run.figures["reality"].get("main_cause") else parts.iloc[:0]


def with_shares(amounts: "pd.Series[float]") -> pd.DataFrame:
    """Each `amount` and then their `total`, with a column `share_pct` if the total is positive."""
    total = amounts.sum()
    table = pd.DataFrame({"amount": [*amounts, total]}, [*amounts.index, "total"])
    return table.assign(share_pct=100 * table["amount"] / total) if total > 0 else table


def waterfall_steps(attribution: Mapping[str, float], realised: float) -> pd.DataFrame:
    """The `start` and `amount` of each line that is not zero, from nothing; and last, the realised result."""
    steps = {LINES[line]: amount for line, amount in attribution.items() if amount}
    starts = [*accumulate(steps.values(), initial=0.0)][:-1]
    return pd.DataFrame({"start": [*starts, 0], "amount": [*steps.values(), realised]}, [*steps, "Realised"])


def cash_entries(journal: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    """The journal's entries for these trades: `trade`, `date`, the other `account`, and what cash gained."""
    is_own = np.isin(journal["trade"].to_numpy(np.int64, na_value=0), trades["trade"])
    own = journal.loc[is_own & (journal["account"] != "cash"), ["trade", "date", "account", "amount"]]
    return own.assign(trade=own["trade"].astype(np.int64), amount=-own["amount"].astype(float))


def beyond_the_entries(trades: pd.DataFrame, legs: pd.DataFrame, entries: pd.DataFrame) -> "pd.Series[float]":
    """What each trade's result has beyond its `cash_entries`, its closed futures' margin and their interest.

    For a closed trade that is the interest on its cash legs' net flows. An open one's has its marks too.
    """
    margin = legs[legs["kind"] == "future"].groupby("trade")["closing_cash"].sum()
    paid = trades["trade"].map(margin.add(entries.groupby("trade")["amount"].sum(), fill_value=0)).fillna(0)
    rest = trades["realised"].fillna(trades["unrealised"]) - paid - trades["margin_interest"].fillna(0)
    return rest.astype(float).round(2)


def suspect_trades_days(trades: pd.DataFrame) -> pd.DataFrame:
    """`trade` and `date`, for each day on which a trade on a suspect quote was signalled, opened or ended."""
    flagged = trades[trades["suspect_quote"].astype(bool)]
    days = flagged.melt("trade", ["signal_date", "entry_date", "end_date"], value_name="date")
    return days[["trade", "date"]].drop_duplicates().astype({"date": "M8[ns]"})


def suspect_findings(
    trades: pd.DataFrame, legs: pd.DataFrame, findings: pd.DataFrame, symbols: Mapping[str, str]
) -> pd.DataFrame:
    """By `trade`, for those on a suspect quote: the findings on its own futures, or cash, on its days.

    `symbols` has that of each entry of `markets`. A leg does not say whose cash it is, so another market's
    findings are given only where those of the trade's futures have none.
    """
    found = suspect_trades_days(trades).merge(findings[findings["suspect"].astype(bool)], on="date")
    own = legs[legs["trade"].isin(found["trade"])]
    dealt = set(zip(own["trade"], own["contract"], strict=True))  # a cash leg's contract is empty
    series = found["series"].where(found["source"] == "futures", "")
    is_own = [each in dealt for each in zip(found["trade"], series, strict=True)]
    found = found.loc[np.array(is_own, bool)]
    if "market" in found:
        markets = {(trade, contract[:-5]) for trade, contract in dealt}
        pairs = zip(found["trade"], found["market"].map(symbols), strict=True)
        is_home = pd.Series([each in markets for each in pairs], found.index, bool)
        found = found[is_home | ~is_home.groupby(found["trade"]).transform("any")]
    return found.sort_values(["trade", "date"], kind="stable")


def worst_month(trades: pd.DataFrame) -> tuple[pd.Period, float]:
    """The month of the signals in which bad quotes made the most gap, either way, and that gap in money."""
    by_month = trades["gap_bad_quote"].groupby(trades["signal_date"].dt.to_period("M")).sum()
    month = by_month.index[int(by_month.abs().argmax())]
    return month, by_month[month]


def by_contract_and_bucket(annualised: pd.DataFrame) -> pd.DataFrame:
    """Rows of `RunRecord.annualised`, with each contract's buckets together and the nearest first."""
    places = annualised["bucket"].astype(object).map(list(LONG_BUCKETS | BUCKETS).index)
    keys = pd.DataFrame({"contract": pd.factorize(annualised["contract"])[0], "bucket": places})
    return annualised.loc[keys.sort_values(["contract", "bucket"]).index]


def days_by_finding(findings: pd.DataFrame) -> pd.DataFrame:
    """For each kind of the audit's findings in each source, how many days have it, and the first and last."""
    dates = findings.groupby(["suspect", "source", "finding"])["date"]
    return dates.agg(days="nunique", first="min", last="max").reset_index()


def dead_by_reason(dead_quotes: pd.DataFrame) -> pd.DataFrame:
    """How many quotes of each source were set aside for each reason, and the first and last."""
    dates = dead_quotes.groupby(["source", "reason"])["date"]
    return dates.agg(quotes="size", first="min", last="max").reset_index()


def suspect_quotes(findings: pd.DataFrame) -> pd.DataFrame:
    """The suspect findings by date. Series share a row only if the audit said the very same of each."""
    suspect = findings[findings["suspect"].astype(bool)]
    series = suspect.groupby(["date", "source", "finding", "detail"], sort=False, dropna=False)["series"]
    rows = series.agg(" ".join).reset_index().sort_values("date", kind="stable")
    return rows[["date", "source", "finding", "series", "detail"]]
