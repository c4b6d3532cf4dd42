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

MOST_TRADES = 25_000
"""In the page's list, to keep it small. Past this it has the largest results."""
_TRADE_COLUMNS = (
    "trade strategy contract side contracts entry_date end_date status promised realised realised_annualised"
)


def trade_data(result: RunRecord, has_spreads: bool) -> str:
    """The trades and their legs by column, compressed. The page unpacks them itself."""
    trades = result.trades
    if len(trades) > MOST_TRADES:
        trades = trades.loc[trades["realised"].abs().fillna(np.inf).nlargest(MOST_TRADES).index].sort_index()
    legs = result.legs[result.legs["trade"].isin(trades["trade"])]
    as_spreads = ["name", "structure", "realised_bp"] if has_spreads else []
    shown = trades[[*_TRADE_COLUMNS.split(), *as_spreads, "unwound", *doubts_in(trades), *LINES]]
    shown = shown.assign(interest_on_legs=interest_on_legs(trades, legs))
    content = f'{{"trades":{_by_column(shown)},"legs":{_by_column(legs)},"lines":{json.dumps(LINES)}}}'
    return base64.b64encode(gzip.compress(content.encode(), 1, mtime=0)).decode()


def _by_column(table: pd.DataFrame) -> str:
    """A JSON object of lists. A date is its days since 1970, which are quicker to write than its text."""
    days = {str(name): (table[name] - pd.Timestamp(0)).dt.days for name in table.select_dtypes("datetime")}
    lists = (
        f'"{name}":{column.to_json(orient="records", double_precision=5)}'
        for name, column in table.assign(**days).items()
    )
    return "{" + ",".join(lists) + "}"
