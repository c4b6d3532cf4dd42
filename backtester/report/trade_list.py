"""The data behind a page's list of trades."""

import base64
import gzip
import json

import numpy as np
import pandas as pd

from backtester.analysis.attribution import LINES
from backtester.analysis.breakdowns import interest_on_legs
from backtester.analysis.doubts import doubts_in
from backtester.analysis.run_record import RunRecord
from backtester.wording.labels import in_words

MOST_TRADES = 25_000
"""In the page's list, to keep it small. Past this it has the largest results."""
_TRADE_COLUMNS = ["trade", "strategy", "contract", "name", "structure", "side", "contracts", "entry_date"]
_TRADE_COLUMNS += ["end_date", "status", "unwound", "promised", "realised", "realised_annualised"]


def trade_data(result: RunRecord) -> str:
    """The trades and their legs by column, compressed. The page unpacks them itself."""
    trades = result.trades
    if len(trades) > MOST_TRADES:
        trades = trades.loc[trades["realised"].abs().fillna(np.inf).nlargest(MOST_TRADES).index].sort_index()
    legs = result.legs[result.legs["trade"].isin(trades["trade"])]
    flags = {key: in_words(key).lower() for key in doubts_in(trades)}
    shown = trades[[*_TRADE_COLUMNS, "realised_bp", *flags, *LINES]]
    shown = shown.assign(interest_on_legs=interest_on_legs(trades, legs))
    content = f"[{_by_column(shown)},{_by_column(legs)},{json.dumps(LINES)},{json.dumps(flags)}]"
    return base64.b64encode(gzip.compress(content.encode(), 1, mtime=0)).decode()


def _by_column(table: pd.DataFrame) -> str:
    """A JSON object of lists. A date is its days since 1970, which are quicker to write than its text."""
    days = {str(name): (table[name] - pd.Timestamp(0)).dt.days for name in table.select_dtypes("datetime")}
    lists = (
        f'"{name}":{column.to_json(orient="records", double_precision=5)}'
        for name, column in table.assign(**days).items()
    )
    return "{" + ",".join(lists) + "}"
