"""The gaps between futures and their forwards, from the rows of `signals.csv` and `trades.csv`."""

import numpy as np
import pandas as pd

from backtester.analysis.run_record import BUCKETS, LONG_BUCKETS, buckets_of
from backtester.conventions.days import Floats, to_days
from backtester.conventions.tenors import by_length
from backtester.marketdata.series import ContractDays

RATES = ["futures_rate", "lower", "upper"]
_MOST_TENORS, _FORTNIGHT = 24, 14
_LEAST_SHARE = 0.03
"""A bucket with fewer of the gaps than this is only the edge of what could be priced."""


def gaps_bp(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a futures rate, with it and the band's edges in basis points from the forward."""
    gaps = {name: 100 * (rows[name] - rows["forward_rate"]) for name in RATES}
    return rows.assign(**gaps).dropna(subset="futures_rate")


def with_their_signals(trades: pd.DataFrame, signals: pd.DataFrame) -> pd.DataFrame:
    """A spread, or any trade that no sheet priced, takes its first future's rates on its signal's day."""
    if not (is_blank := trades["futures_rate"].isna()).any() or signals.empty:
        return trades
    by_day = signals.drop_duplicates(["date", "contract"]).set_index(["date", "contract"])
    wanted = pd.MultiIndex.from_frame(trades.loc[is_blank, ["signal_date", "contract"]])
    found = by_day[[*RATES, "forward_rate"]].reindex(wanted).set_axis(trades.index[is_blank])
    return trades.fillna(found)


def gaps_traded(gaps: pd.DataFrame, dealt: pd.DataFrame) -> Floats:
    """Of two tables from `gaps_bp`: each sound trade's gap, and its contract's for the next fortnight."""
    if dealt.empty or (sound := dealt[~dealt["suspect_quote"].astype(bool)]).empty:
        return np.zeros(0)
    names = pd.Index(gaps["contract"].unique())
    traded = ContractDays(names.get_indexer(pd.Index(sound["contract"])), to_days(sound["signal_date"]))
    follows = (
        traded.find(names.get_indexer(pd.Index(gaps["contract"])), to_days(gaps["date"]), _FORTNIGHT) >= 0
    )
    return np.append(sound["futures_rate"], gaps["futures_rate"][follows])


def nearest_contract(signals: pd.DataFrame) -> pd.DataFrame:
    """For each date, the row of the contract that expires first."""
    return signals.sort_values(["date", "days_to_expiry"]).drop_duplicates("date")


def weekly_medians(gaps: pd.DataFrame) -> pd.DataFrame:
    """The median gap, band and days to expiry, for each whole number of weeks to expiry."""
    return gaps.groupby(gaps["days_to_expiry"] // 7)[["days_to_expiry", *RATES]].median()


def gaps_by_bucket(signals: pd.DataFrame, trades: pd.DataFrame | None) -> dict[str, tuple[pd.DataFrame, ...]]:
    """For each bucket that has many gaps or a trade, nearest first: its signals, its trades and its band.

    They are as `gaps_bp` gives them, and the band is by date, from the lowest `lower` to the highest `upper`.
    The buckets run by years, unless the trades were stored under the open-ended one.
    """
    gaps = gaps_bp(signals)
    dealt = gaps.iloc[:0].assign(bucket="") if trades is None else gaps_bp(trades)
    traded, days = set(dealt["bucket"]), gaps["days_to_expiry"]
    buckets = BUCKETS if traded - {*LONG_BUCKETS} else LONG_BUCKETS
    bucket, found = buckets_of(days, buckets), dict[str, tuple[pd.DataFrame, ...]]()
    for name in buckets:
        if len(own := gaps[bucket == name]) > _LEAST_SHARE * len(gaps) or name in traded:
            band = own.groupby("date").agg({"lower": "min", "upper": "max"})
            found[name] = own, dealt[dealt["bucket"] == name], band
    return found


def gaps_by_tenor(
    signals: pd.DataFrame, trades: pd.DataFrame
) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """For each quoted tenor, shortest first: its signals and its trades, as `gaps_bp` gives them."""
    gaps, dealt = gaps_bp(signals).astype({"contract": str}), gaps_bp(trades)
    tenors = sorted(set(gaps["contract"]), key=by_length)[:_MOST_TENORS]
    return {
        each: (gaps[gaps["contract"] == each].drop_duplicates("date"), dealt[dealt["tenor"] == each])
        for each in tenors
    }
