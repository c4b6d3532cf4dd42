"""Daigler and Nurawan, "Eurodollar Futures Pricing": Tables 1 to 10, on deposits or bills.

They find futures well apart from their forwards, but no arbitrage after costs when the near leg's rate is
fixed. When it is rolled overnight they find very large profits. Their cash rates were one bank's quotes at
14:00, where LIBOR is fixed at 11:00. Days are grouped in buckets by the months left until expiry, and a
table's average weights each contract by its days.

- `daily`, `buckets`, `regressions`: each day's gap; its statistics by contract and bucket; its trend towards
  expiry.
- `financings`: term and overnight financing side by side, on the same closes.
- `spikes`, `buckets_both_ways`: the one-day spikes, and `buckets` with and without their repair.

The authors first repair any overnight or 12-month rate that jumps over 40 bp for one day while the other
rates stand still. `study.repair_spikes` does the same, with the mean of the days on either side. A spike of
two days stays, and the study warns of profits that assume such a rate would last.

The band is the paper's: `15.5 (T1 + T2)/91 + 28/25` bp each side of the forward, where `T1` is the days to
expiry and `T2` is 91. Like the paper, it leaves out annualised profits of under $100. The paper's equation 2
has its two weights the wrong way round, and its equation 7 gives a growth factor where a rate is meant. The
study corrects both.
"""

from dataclasses import replace
from itertools import product
from typing import Any, get_args

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.statistics import TStatistics
from backtester.carry.sheet import Financing
from backtester.conventions.days import to_days
from backtester.exhibits.sections import Chart
from backtester.marketdata.fixings import ODD_DISTANCE
from backtester.marketdata.timing import PriceField
from backtester.studies import printed
from backtester.studies.pairs import Paper, pairs
from backtester.studies.spike_repair import repair_spikes
from backtester.studies.study import Sample, Study, summarised
from backtester.wording.labels import in_words
from backtester.wording.phrases import money

PAPER = Paper(year_days=365, period_days=91, overnight_point=True)
BUCKETS = {"0-3": 90, "3-6": 181, "6-9": 269}
LEAST_PROFIT = 100
"""Annualised; the paper drops smaller ones."""
_FULL_BUCKET_DAYS = 50
_CLAIM = (
    "Eurodollar futures rates stand well apart from the forwards of term deposits, and mostly above them, "
    "from three to nine months before expiry; but dealing costs leave no arbitrage. Financed overnight, the "
    "gaps and the apparent profits are very large, which the authors cannot explain."
)
_ABOUT_FINANCINGS = (
    "On the closes that both can price, by months to expiry. The financing with the smaller gaps is the "
    "better account of the futures price. For bills, Kawaller and Koch find that to be overnight repo."
)
_ABOUT_AVERAGE = "The average weights each contract by the days behind its figure."
_STALE_CONTRACT, _STALE_DAYS = "EDU1986", 11
_NOTES = {
    "": f"A bucket is shown if this data has {_FULL_BUCKET_DAYS} of its 53 to 63 days. "
    "The paper's curve was one bank's, at 14:00, "
    "with the Eurodollar overnight rate and with one-day spikes repaired. Public LIBOR begins in 1986 and is "
    f"fixed at 11:00. The last column takes the September 1986 future's closes from {_STALE_DAYS} trading "
    f"days before. That lag was fitted to Table 1, so the likeness is evidence that their prices were stale, "
    f"and not proof.",
    "4": "The printed slopes for September and December 1986 look a hundred times too small: they are that "
    "far from ours, while the shares explained are alike in December and, with stale futures, in September.",
    "8": "Where these differ from the print, the other overnight rate may be the cause. That is unexplained.",
}
_KEYS = ["financing", "price", "contract", "bucket"]
_SIZES = "Absolute gap, in basis points", ["mean_abs_bp", "std_abs_bp"]
_SHARES = "Absolute gap, in percent of the forward", ["mean_abs_pct", "std_abs_pct"]
_SIGNS = "Days with the futures rate above the forward", ["days", "days_above", *TStatistics._fields]
_TREND = "The absolute gap regressed on days to expiry", list[str]()
_PROFIT_COLUMNS = ["profit_days", "mean_profit", "std_profit"]
_PROFITS = "Annualised profit a contract, on days outside the band", _PROFIT_COLUMNS
_MISSES = "The expected less the actual overnight rate, in basis points", ["expected_less_actual_bp"]
_TABLES = [
    *product(["term"], (_SIZES, _SHARES, _SIGNS, _TREND, _PROFITS)),
    *product(["overnight"], (_SIZES, _SHARES, _SIGNS, _PROFITS, _MISSES)),
]
"""Tables 1 to 10: each one's financing, its title and its columns of `buckets.csv`."""
_UNITS = {"bp": "Gap in bp", "pct": "Gap in percent"}
_REGRESSION_HEADINGS = {
    f"{figure}_{unit}": f"{words}: {in_words(figure)}"
    for figure, (unit, words) in product(statistics.Fit._fields, _UNITS.items())
}
"""They say that a unit is that of the gap, and not of the statistic."""


def study(sample: Sample) -> Study:
    """Measures the gaps and their arbitrage profits by contract and bucket, at each price and financing."""
    result = Study("Mispricing", 'Daigler and Nurawan, "Eurodollar Futures Pricing" (1990)')
    history, spikes = repair_spikes(sample.history)
    spikes = spikes[sample.within(to_days(spikes["date"]))]
    samples = {"as quoted": sample, "repaired": sample.with_history(history) if len(spikes) else sample}
    way = "repaired" if sample.options.repair_spikes else "as quoted"
    cases = product(samples.items(), get_args(Financing), get_args(PriceField))
    both_ways = pd.concat(_daily(each, *case).assign(spikes=name) for (name, each), *case in cases)
    buckets_both_ways = summarised(both_ways, ["spikes", *_KEYS], _bucket_row)
    daily, buckets = (
        table[table["spikes"] == way].drop(columns="spikes") for table in (both_ways, buckets_both_ways)
    )
    regressions = summarised(daily[daily["financing"] == "term"], _KEYS[:3], _regression_row)
    result.files |= {"buckets": buckets, "regressions": regressions, "daily": daily.drop(columns="day")}
    result.files |= {"buckets_both_ways": buckets_both_ways, "spikes": spikes}
    if (closes := daily[daily["price"] == "close"])["financing"].nunique() == 2:
        has_both = closes.duplicated(["day", "contract"], keep=False)
        result.files["financings"] = summarised(closes[has_both], ["bucket", "financing"], _overall)
        result.add("The two financings side by side", _ABOUT_FINANCINGS, result.files["financings"])
    _add_tables(result, sample, buckets, regressions)
    _add_repair(result, both_ways[both_ways["price"] == "close"], len(spikes), way)
    result.warnings += _about_odd_overnight_rates(samples[way], closes)
    if sample.may_be_papers("eurodollar"):
        _compare(result, samples[way], buckets, regressions)
    _open(result, closes)
    return result


def _compare(result: Study, sample: Sample, buckets: pd.DataFrame, regressions: pd.DataFrame) -> None:
    def covered(buckets: pd.DataFrame, regressions: pd.DataFrame) -> list[pd.DataFrame]:
        whole = regressions[regressions["days"] >= 3 * _FULL_BUCKET_DAYS].assign(bucket="all")
        return [buckets[buckets["days"] >= _FULL_BUCKET_DAYS], whole]

    futures, stale, notes = sample.history.futures, [], dict(_NOTES)
    if (buckets["contract"] == _STALE_CONTRACT).any():
        own = futures[futures["contract"] == _STALE_CONTRACT]
        late = own.assign(close=own["close"].shift(_STALE_DAYS)).dropna(subset="close")
        lagged = sample.with_history(replace(sample.history, futures=late.reset_index(drop=True)))
        daily = pd.concat(_daily(lagged, financing, "close") for financing in get_args(Financing))
        stale = covered(summarised(daily, _KEYS, _bucket_row), summarised(daily, _KEYS[:3], _regression_row))
        sizes = [
            each.query("contract == @_STALE_CONTRACT and financing == 'term' and price == 'close'")
            for each in (daily, result.files["daily"])
        ]
        notes["1"] = (
            "Stale prices make September's mean gap {:.0f} bp, where the day's own make it {:.0f}.".format(
                *(each["gap_bp"].abs().mean() for each in sizes)
            )
        )
    result.compare(printed.mispricing(), notes, covered(buckets, regressions), with_stale_futures=stale)


def _add_tables(result: Study, sample: Sample, buckets: pd.DataFrame, regressions: pd.DataFrame) -> None:
    for number, (financing, (title, columns)) in enumerate(_TABLES, 1):
        for panel, price in (("A", "open"), ("B", "close")) if number < 10 else (("", "close"),):
            heading = f"Table {number}{panel}. {title}: {price}s, {financing} financing"
            source = buckets if columns else regressions
            rows = source[(source["financing"] == financing) & (source["price"] == price)]
            if rows.empty:
                result.cannot(f"Table {number}{panel}", needs=_needs(sample, financing, price))
            elif columns:
                result.add(heading, "" if "days" in columns else _ABOUT_AVERAGE, _by_bucket(rows, columns))
            else:
                result.add(heading, table=rows.iloc[:, 2:].rename(columns=_REGRESSION_HEADINGS))


def _overall(days: pd.DataFrame) -> dict[str, Any]:
    return {
        "days": len(days),
        "mean_gap_bp": days["gap_bp"].mean(),
        "mean_abs_bp": days["gap_bp"].abs().mean(),
        "profit_days": int(days["profit"].count()),
        "mean_profit": days["profit"].mean(),
        "largest_profit": days["profit"].max(),
    }


def _add_repair(result: Study, closes: pd.DataFrame, spikes: int, way: str) -> None:
    text = (
        "The paper repairs an overnight or 12-month rate that jumps over 40 bp for one day, alone, as "
        f"study.repair_spikes does. This period has {spikes or 'none'}. The tables above use the rates {way}."
    )
    table = summarised(closes, ["financing", "bucket", "spikes"], _overall) if spikes else None
    more = " This one is on closes; see also spikes.csv and buckets_both_ways.csv." if spikes else ""
    result.add("With and without the repair of spikes", text + more, table)


def _about_odd_overnight_rates(sample: Sample, closes: pd.DataFrame) -> list[str]:
    """Rolled profits that take one night's odd rate, as at a year end, to last for months."""
    rolled, rates = closes[closes["financing"] == "overnight"].dropna(subset="profit"), sample.quotes.fixings
    priced_on = 100 * (rates.rate if sample.as_paper else rates.known)[rolled["day"].to_numpy(int)]
    rolled = rolled.assign(overnight=priced_on, usual=100 * rates.usual(rolled["day"].to_numpy(int)))
    if (odd := rolled[(rolled["overnight"] - rolled["usual"]).abs() > 100 * ODD_DISTANCE]).empty:
        return []
    worst, currency = odd.nlargest(1, "profit").iloc[0], sample.market.index.currency
    return [
        f"{len(odd):,} of the {len(rolled):,} profits with overnight financing, on closes, rest on an "
        f"overnight rate that was over a point from its usual level. The largest, an "
        f"annualised {money(worst['profit'], currency)} in {worst['contract']} on {worst['date']:%Y-%m-%d}, "
        f"takes that night's {worst['overnight']:.2f}% to last, when the median of the month around it was "
        f"{worst['usual']:.2f}%. Nobody could have earned it."
    ]


def _open(result: Study, closes: pd.DataFrame) -> None:
    sentences = [
        f"With {financing} financing, the future was {days['gap_bp'].abs().mean():.1f} bp from the forward "
        f"on average, above it on {(days['gap_bp'] > 0).mean():.0%} of {len(days):,} closes, and far enough "
        f"outside the band to count as a profit on {days['profit'].notna().mean():.1%}."
        for financing, days in closes.groupby("financing", sort=False)
    ]
    if "overnight" in set(closes["financing"]):
        sentences.append("An overnight profit is only a forecast, since it takes one night's rate to last.")
    sizes = closes["gap_bp"].abs().groupby([closes["days_to_expiry"] // 7 * 7, closes["financing"]]).mean()
    lines = sizes.unstack().add_suffix(" financing").rename(columns=in_words)
    chart = Chart("gap", lines, "Days to expiry", "Mean absolute gap (bp)")
    result.open_with(_CLAIM, sentences, "no close within nine months of expiry could be priced", chart)


def _needs(sample: Sample, financing: str, price: str) -> str:
    if financing == "overnight" and sample.market.index.curve == "swap":
        return "deposits or bills: only there can the near leg be rolled overnight"
    if price == "open" and not sample.has_deposits:
        return "cash quotes that are known at the open, as only a morning fixing is"
    if financing == "overnight" and not len(sample.quotes.fixings.days):
        return "an overnight rate"
    return f"futures {price}s within nine months of expiry, on days when the curve reaches their dates"


def _daily(sample: Sample, financing: Financing, price: PriceField) -> pd.DataFrame:
    """A row for each day and contract: its gap, and its annualised profit if it is outside the band."""
    rows = pairs(sample, PAPER, price, financing)
    rows = rows[rows["days_to_expiry"].between(1, BUCKETS["6-9"])]
    gap = rows["futures"] - rows["forward"]
    beyond_bp = 1e4 * np.maximum(rows["futures"] - rows["upper"], rows["lower"] - rows["futures"])
    profit = beyond_bp * sample.market.bp_value * (4 if sample.as_paper else 365 / rows["period_days"])
    return pd.DataFrame(
        {
            **rows[["day", "date", "contract", "days_to_expiry"]],
            "financing": financing,
            "price": price,
            "bucket": pd.cut(rows["days_to_expiry"], [0, *BUCKETS.values()], labels=list(BUCKETS)),
            "futures_rate": 100 * rows["futures"],
            "forward_rate": 100 * rows["forward"],
            "gap_bp": 1e4 * gap,
            "gap_pct": 100 * gap / rows["forward"].abs().where(rows["forward"].abs() > 1e-7),
            "profit": np.where(profit >= LEAST_PROFIT, profit, np.nan),
            "expected_less_actual_bp": _overnight_miss(sample, rows) if financing == "overnight" else np.nan,
        }
    )


def _overnight_miss(sample: Sample, rows: pd.DataFrame) -> Any:
    """Today's overnight rate compounded to expiry, less the rates that came, as simple yearly rates."""
    overnight, day, days = sample.quotes.fixings, rows["day"].to_numpy(), rows["days_to_expiry"].to_numpy()
    year_days = PAPER.year_days if sample.as_paper else sample.market.index.year_days
    expected = (overnight.rate if sample.as_paper else overnight.known)[day] * days
    actual = overnight.rate_sum[day + days] - overnight.rate_sum[day]
    miss = (np.exp(expected / year_days) - np.exp(actual / year_days)) * year_days / days
    return np.where(day + days - 1 <= overnight.days.max(initial=0), 1e4 * miss, np.nan)


def _bucket_row(days: pd.DataFrame) -> dict[str, Any]:
    """The sizes of one bucket's gaps and profits."""
    gap, profit = days["gap_bp"], days["profit"]
    row: dict[str, Any] = {"days": len(gap), "days_above": (gap > 0).sum(), "profit_days": profit.count()}
    for name, sizes in {"abs_bp": gap.abs(), "abs_pct": days["gap_pct"].abs(), "profit": profit}.items():
        row |= {f"mean_{name}": sizes.mean(), f"std_{name}": sizes.std()}
    row["t"], row["t_newey_west"], error, lags = statistics.t_statistics(gap.to_numpy())
    row["expected_less_actual_bp"] = days["expected_less_actual_bp"].mean()
    return row | {"newey_west_error": error, "newey_west_lags": lags}


def _regression_row(days: pd.DataFrame) -> dict[str, Any]:
    row: dict[str, Any] = {"days": len(days)}
    for unit in _UNITS:
        sizes = days.set_index("days_to_expiry")[f"gap_{unit}"].abs().dropna()
        fit = statistics.regression(sizes.index.to_numpy(float), sizes.to_numpy())
        row |= {f"{name}_{unit}": value for name, value in fit._asdict().items()}
    return row


def _by_bucket(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """As the paper lays them out: a row a contract, the longest bucket first, and their average."""
    wide = pd.DataFrame(index=pd.Index(["average", *rows["contract"].unique()], name="contract"))
    for bucket, name in product(reversed(BUCKETS), columns):
        own = rows[rows["bucket"] == bucket].set_index("contract")
        wide[f"{bucket} months: {name}"] = pd.Series({"average": _average(own, name), **own[name].to_dict()})
    return wide.reset_index()


def _average(contracts: pd.DataFrame, column: str) -> float:
    """Of one bucket's figures, by days, so that a contract with a few odd days counts for only those."""
    if column in TStatistics._fields:  # a mean of t statistics tests nothing
        return np.nan
    if "days" in column:
        return float(np.round(contracts[column].mean()))
    days = contracts["profit_days" if column.endswith("profit") else "days"][contracts[column].notna()]
    return statistics.ratio((contracts[column] * days).sum(), days.sum())
