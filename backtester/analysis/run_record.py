"""A finished run as plain tables: what the analysis makes, the store saves and the report reads."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

FORMAT = 1
"""Of the run folder. It rises only with a change that another release could misread."""
FIGURES = ("trades", "promised", "realised", "unrealised", "cash_interest", "rounding", "pnl", "trading_pnl")
HEADLINE_FIRST = ("dealable_pnl", "trading_pnl", *FIGURES[:-1])
"""The dealable profit and those figures, in the order that they are shown."""
PORTFOLIO = "portfolio"
"""What the results call all the strategies of a shared account together."""
BY_TENOR = "tenor"
"""The `financing` of a row of `signals.csv` that is a quoted tenor beside its strip."""
LACKS = "lacks"
"""The key under which the store notes, in the manifest of a folder that it has read, what was never saved."""
DAILY_TRADING_PNL = "daily_trading_pnl"
"""One such thing. Without it, the only curve that can be drawn includes the interest on cash."""
_FIRST_BUCKETS = {"0-3": 90, "3-6": 181, "6-9": 280}
BUCKETS = _FIRST_BUCKETS | {"9+": 10**6}
"""Months to expiry, and the most days in each. Nine months from spot can be 280 days."""
LONG_BUCKETS = (
    _FIRST_BUCKETS
    | {"9-12": 365}
    | {f"{12 * year}-{12 * year + 12}": int(365.25 * (year + 1)) for year in range(1, 10)}
    | {"120+": 10**6}
)
"""The same for a run with a horizon of over a year."""


def buckets_of(days_to_expiry: Any, buckets: Mapping[str, int]) -> Any:
    """The name of the bucket for each of an array of days; empty for NaN."""
    return np.array([*buckets, ""], dtype=object)[np.searchsorted(list(buckets.values()), days_to_expiry)]


_ANNUALISED_FROM = [
    "trade", "strategy", "contract", "structure", "bucket", "contracts", "entry_date", "end_date",
    "days_to_expiry", "promised", "realised", "promised_annualised", "realised_annualised",
]  # fmt: skip
"""What `RunRecord.annualised` needs of the trades. To sort every column would take longer than its sums."""


@dataclass(frozen=True, repr=False, eq=False)
class RunRecord:
    """The run folder in memory: `summary.json`, `manifest.json` and a DataFrame for each CSV file."""

    summary: dict[str, Any]
    """`summary.json`: each strategy's figures and verdict, and the warnings."""
    manifest: dict[str, Any]
    """`manifest.json`: the resolved config, the versions, and the hashes of the inputs and the code."""
    signals: pd.DataFrame
    """Each contract priced, with the edges of its band.

    `date, strategy, contract, futures_rate, forward_rate, lower, upper, financing, days_to_expiry`. For a
    spread, `financing` is `strip` and `forward_rate` is the strip's. For a quoted tenor, it is `tenor`,
    `contract` is that tenor, and the two rates are its strip's and its own.
    """
    trades: pd.DataFrame
    """A row a trade, with its dates, promise, result, attribution, causes and flags."""
    legs: pd.DataFrame
    """`trade, kind, contract, quantity, start, end, rate, price, opening_cash, closing_cash`.

    A floating leg's `rate` is its spread, and a future's `closing_cash` is its margin.
    """
    refusals: pd.DataFrame
    """`date, strategy, contract, side, contracts, outcome` (`refused` or `lapsed`) and `reason`."""
    journal: pd.DataFrame
    """`entry, date, strategy, account, amount, trade`. An entry sums to zero, with debits positive.

    The accounts are `cash`, `capital`, `fees`, `cash_interest`, `margin:CONTRACT`, `deposits`,
    `deposit_interest`, `rolls`, `roll_interest`, `swaps`, `bills` and `bill_borrowing`. Margin and cash
    interest are netted, so they name no trade.
    """
    equity: pd.DataFrame
    """Each day's books.

    It has `date, strategy, pnl, cash, margined_contracts, margin, gross_notional, dv01, stale, trading_pnl,
    dealable_pnl`.
    """
    breaches: pd.DataFrame
    """The first day of each margin breach: `date, strategy, cash, margin, action`."""
    records: pd.DataFrame
    """What strategies recorded: `date, strategy, name, value`."""
    findings: pd.DataFrame
    """The audit of all the data: `date, source, series, kind, detail, suspect`.

    With `markets`, this and the next two end with `market`.
    """
    changes: pd.DataFrame
    """Each value that was dropped or repaired: `date, source, series, field, old, new`."""
    dead_quotes: pd.DataFrame
    """Each dead quote that was set aside: `date, source, series, reason`."""
    daily_attribution: pd.DataFrame
    """Each day explained: `date, strategy, carry, curve, gap, costs, financing, unexplained`."""

    @property
    def totals(self) -> pd.DataFrame:
        """The summary's main figures, a row a strategy."""
        keys = (*FIGURES, "dealable_pnl")
        rows = {name: {key: each[key] for key in keys} for name, each in self.summary["strategies"].items()}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
        return table.astype({"dealable_pnl": float})

    @property
    def annualised(self) -> pd.DataFrame:
        """The annualised profit a contract, by strategy, contract and months to expiry.

        Over the days held, it is the total profit x 365 / the total of contracts x days. Over the contract's
        period, as the papers have it, it is the mean for each contract dealt. Realised is of closed trades.
        A spread is listed by its futures, and not under the first of them. The rows of `all` come last.
        """
        trades = self.trades.loc[self.trades["bucket"] != "", _ANNUALISED_FROM]
        trades = trades.assign(contract=self._futures_of(trades).fillna(trades["contract"].astype(str)))
        trades = trades.iloc[
            (trades["entry_date"] + pd.to_timedelta(trades["days_to_expiry"], "D")).argsort(kind="stable")
        ]
        contracts = trades["contracts"]
        contract_years = contracts * (trades["end_date"] - trades["entry_date"]).dt.days / 365
        profits, sizes = pd.DataFrame(index=trades.index), pd.DataFrame(index=trades.index)
        for name in ("promised_annualised", "realised_annualised"):
            profits[name], sizes[name] = trades[name] * contracts, contracts
        for name in ("promised", "realised"):
            profits[f"{name}_annualised_held"] = trades[name]
            sizes[f"{name}_annualised_held"] = contract_years

        keys = ["strategy", "contract", "bucket"]
        rows = pd.concat([trades[keys], sizes.where(profits.notna()).add_prefix("of_"), profits], axis=1)
        groups = pd.concat([rows, rows.assign(contract="all")]).groupby(keys, sort=False, observed=True)
        sums = groups.sum()
        divisors = sums[[f"of_{name}" for name in profits.columns]].set_axis(profits.columns, axis=1)
        yearly = (sums[profits.columns] / divisors.where(divisors > 0)).round(2)
        return groups.size().to_frame("trades").join(yearly).reset_index()

    @property
    def spreads(self) -> pd.DataFrame:
        """The trades of several futures, and the named ones, summed by strategy and by name or futures.

        `result` is realised or, for an open trade, at its marks. `mean_bp` is the mean of that a trade.
        """
        trades = self.trades[(self.trades["name"] != "") | (self.trades["structure"] != "")]
        trades = trades.assign(
            spread=trades["name"].where(trades["name"] != "", self._futures_of(trades)),
            is_open=trades["status"] == "open",
            result=trades["realised"].fillna(trades["unrealised"]),
            result_bp=trades["realised_bp"].fillna(trades["unrealised_bp"]),
        )
        sums = trades.groupby(["strategy", "spread"], sort=False, observed=True).agg(
            trades=("result", "size"),
            open=("is_open", "sum"),
            result=("result", "sum"),
            mean_bp=("result_bp", "mean"),
        )
        return sums.round(2).reset_index()

    def _futures_of(self, trades: pd.DataFrame) -> "pd.Series[str]":
        """For each trade of several futures, their names, as in SR3H2024/SR3M2024. It is NaN for the rest."""
        entry_dates = trades[trades["structure"] != ""].set_index("trade")["entry_date"]
        if entry_dates.empty:
            return pd.Series(index=trades.index, dtype=object)
        legs = (
            self.legs[self.legs["trade"].isin(entry_dates.index)]
            .query("kind == 'future'")
            .join(entry_dates, on="trade")
        )
        dealt = legs[legs["start"] == legs["entry_date"]]  # any later one was made by a conversion
        names = dealt["contract"].astype(object).groupby(dealt["trade"]).agg("/".join)
        return trades["trade"].map(names).astype(object)


TABLES = tuple(each.name for each in fields(RunRecord))[2:]


def no_dead_quotes() -> pd.DataFrame:
    return pd.DataFrame(columns=["date", "source", "series", "reason"], dtype=object).astype(
        {"date": "M8[ns]"}
    )


def lacks_of(record: RunRecord) -> dict[str, str]:
    """A sentence for each thing that the run was saved without, by a name such as `causes`."""
    return dict(record.manifest.get(LACKS, {}))
