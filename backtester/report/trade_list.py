"""The data behind a page's list of trades."""

import base64
import gzip
import json
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import orjson
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.breakdowns import beyond_the_entries, cash_entries, suspect_findings
from backtester.analysis.doubts import doubts_in
from backtester.analysis.run_record import RunRecord
from backtester.conventions.markets import MARKETS
from backtester.wording.labels import codes_in_words, in_words

MOST_TRADES = 25_000
"""In the page's list, to keep it small. Past this it has the largest results."""
_TRADE_COLUMNS = [
    "trade", "strategy", "contract", "name", "structure", "side", "contracts", "entry_date", "end_date",
    "status", "unwound", "promised", "dealable", "realised", "unrealised", "realised_annualised",
]  # fmt: skip


def trade_data(result: RunRecord) -> str:
    """The trades with their legs and journal entries, by column and compressed. The page unpacks them."""
    trades = result.trades
    if len(trades) > MOST_TRADES:
        trades = trades.loc[trades["realised"].abs().fillna(np.inf).nlargest(MOST_TRADES).index].sort_index()
    legs = result.legs[result.legs["trade"].isin(trades["trade"])]
    flags = {key: in_words(key).lower() for key in doubts_in(trades)}
    shown = trades[[*_TRADE_COLUMNS, "realised_bp", *flags, *LINES]]
    entries = cash_entries(result.journal, trades).sort_values("trade", kind="stable")  # it packs smaller
    codes, accounts = pd.factorize(entries["account"])
    shown = shown.assign(
        rest=beyond_the_entries(trades, legs, entries), why_suspect=_why_suspect(result, trades, legs)
    )
    journal = _by_column(entries.assign(account=codes)) | {"accounts": list(accounts)}
    legs = legs.assign(closing_cash=legs["closing_cash"].where(legs["kind"] == "future"))  # or in the journal
    content = orjson.dumps(
        [_by_column(shown), _by_column(legs), journal, LINES, flags], option=orjson.OPT_SERIALIZE_NUMPY
    )
    return base64.b64encode(gzip.compress(content, 2, mtime=0)).decode()


def _why_suspect(result: RunRecord, trades: pd.DataFrame, legs: pd.DataFrame) -> "pd.Series[str]":
    """For each trade on a suspect quote, what the audit said."""
    specs = {name: each["market"] for name, each in (result.manifest["config"].get("markets") or {}).items()}
    symbols = {
        name: MARKETS[spec].symbol if isinstance(spec, str) else spec["symbol"]
        for name, spec in specs.items()
    }
    told = [
        (row.trade, f"{row.source} {row.series} on {row.date:%Y-%m-%d}: {row.detail}.")
        for row in codes_in_words(suspect_findings(trades, legs, result.findings, symbols)).itertuples()
    ]
    sentences = {trade: " ".join(each for _, each in own) for trade, own in groupby(told, itemgetter(0))}
    return pd.Series([sentences.get(each, "") for each in trades["trade"].tolist()], trades.index)


def _by_column(table: pd.DataFrame) -> dict[Any, Any]:
    """A date is its days since 1970, which are quicker to write than its text."""
    columns: dict[Any, Any] = {}
    for name, column in table.items():
        if column.dtype.kind == "M":
            columns[name] = column.to_numpy().astype("M8[D]").astype(int)
        elif column.dtype.kind == "f":
            columns[name] = column.to_numpy() + 0.0  # a saved table has no minus zero
        elif column.dtype.kind in "ib":
            columns[name] = np.ascontiguousarray(column)
        else:  # text, of which Python may hold some that UTF-8 cannot
            columns[name] = orjson.Fragment(
                json.dumps(column.astype(object).where(column.notna(), None).tolist())
            )
    return columns
