"""The gap between a future and its forward by era and horizon, with errors that allow for its persistence.

It is of the config's first market, on that market's own dates and curve, with any convexity that the config
models. It leaves out suspect quotes and, unless `quotes` is `all`, dead ones. `daily.csv` has the values
behind `gaps.csv`, which has a row for each era and bucket of months to expiry:

- `days`, `mean_bp`, `std_bp`: of one value a date, the mean of that day's contracts.
- `error_bp`, `lags`: the mean's Newey-West error, and its lags. A cell of under 60 days has neither.
- `lower_bp`, `upper_bp`: a 95% interval. It is wider than two errors, since the error is itself uncertain:
  see Kiefer and Vogelsang, "A New Asymptotic Theory for Heteroskedasticity-Autocorrelation Robust Tests".
  Their critical value is multiplied by `1 + m/(lags + 1)`, for the covariance that the lags miss; `m` is the
  mean lag, weighted by the autocovariances up to the first that is not positive.
- `outside_pct`: the share of days on which a contract was outside its band.
- `half_life_days`: in trading days, from a regression of each contract's gap on that of the day before. Noise
  in the quotes shortens it.
- `effective_days`: the independent days that would give the same error. Under 10, the study warns that the
  interval is too narrow.
"""

import datetime as dt
import math
from typing import Any

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.analysis.day_sheet import bases_table
from backtester.analysis.run_record import buckets_of
from backtester.conventions.errors import ConfigError
from backtester.exhibits.sections import Chart
from backtester.studies.study import Sample, Study, summarised
from backtester.wording.phrases import listed

_FEWEST_DAYS = 60
"""A gap can stand for a quarter, so fewer days than a quarter's say nothing of its error."""
_FEWEST_EFFECTIVE_DAYS = 10
_SINCE_THE_CRISIS = dt.date(2007, 8, 1), dt.date(2013, 6, 1)
_TERM_ERAS = dt.date(1987, 1, 1), dt.date(1997, 1, 1), *_SINCE_THE_CRISIS
_OVERNIGHT_ERAS = *_SINCE_THE_CRISIS, dt.date(2020, 3, 1), dt.date(2022, 3, 1)
_QUESTION = (
    "Does a future's rate differ from the forward rate of the cash curve, by how much, and for how long? A "
    "gap is the first less the second, and less any convexity that the config models."
)
_METHOD = (
    "In basis points, with one value a date: the mean of that day's contracts. The error is Newey and "
    "West's, at the lags shown, and the interval is a 95% one. The effective days are the independent ones "
    f"that would give the same error. A cell of under {_FEWEST_DAYS} days has no error. A day is outside the "
    f"band if any of its contracts is. The half-life is in trading days, from each contract's gap on the day "
    f"before."
)


def study(sample: Sample) -> Study:
    """On the market's own conventions and curve, without dead or suspect quotes."""
    result = Study(
        "The gap by era and horizon", 'the question of Daigler and Nurawan, "Eurodollar Futures Pricing"'
    )
    quotes = _quotes(sample)
    is_used = (quotes["live"] | (not sample.sets_dead_aside)) & ~quotes["suspect"]
    used = _in_eras(quotes[is_used], sample)
    cells = summarised(used, ["era", "bucket"], lambda rows: _cell(rows, sample.options.lags))
    by_date = used.groupby(["era", "bucket", "date"], observed=True)
    daily = by_date.agg(gap_bp=("gap_bp", "mean"), contracts=("gap_bp", "size"), outside=("outside", "any"))
    result.files |= {"gaps": cells, "daily": daily.reset_index()}
    left_out = f" Of {len(quotes):,} quotes, {(~is_used).sum():,} were left out as dead or suspect."
    result.add(
        "The gap by era and months to expiry", _METHOD + left_out, cells, "closes that its curve can price"
    )
    if len(used):
        months = daily.reset_index().assign(month=lambda rows: rows["date"].to_numpy().astype("M8[M]"))
        lines = months.pivot_table("gap_bp", "month", "bucket", observed=True).rename(
            columns="{} months".format
        )
        result.draw("Month by month", Chart("monthly", lines, "", "Mean gap (bp)"))
    if short := [_named(row) for row in cells[cells["effective_days"] < _FEWEST_EFFECTIVE_DAYS].itertuples()]:
        more = [f"{len(short) - 3} more"] if len(short) > 3 else []
        result.warnings.append(
            f"The gap lasts so long in {listed([*short[:3], *more])} that there are under "
            f"{_FEWEST_EFFECTIVE_DAYS} effective days. Such an interval is too narrow."
        )
    span = (
        [f"It has gaps from {used['date'].min():%Y-%m-%d} to {used['date'].max():%Y-%m-%d}."]
        if len(used)
        else []
    )
    result.open_with(
        _QUESTION, span + _findings(cells), "no live close could be priced", _chart(cells), "The question"
    )
    return result


def _quotes(sample: Sample) -> pd.DataFrame:
    """Each contract on each day of the period, with that day's `place` among them."""
    sheets = sample.context.sheets
    table = bases_table(sheets, "term", sample.context.last_signal_day)
    buckets = pd.Categorical(buckets_of(table["days_to_expiry"], sample.buckets), list(sample.buckets), True)
    suspect = sheets["term"].rests_on(sample.suspects())[table.index]
    return table.assign(
        bucket=buckets,
        suspect=suspect,
        outside=table["excess_bp"] > 0,
        place=table["date"].rank(method="dense"),
    )


def _in_eras(quotes: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """Days before the first era that the user names are left out. Other eras are named for their days."""
    eras = sample.options.eras
    if eras is None:
        usual = _OVERNIGHT_ERAS if sample.market.index.curve == "swap" else _TERM_ERAS
        eras = () if sample.is_simulated else usual
    eras = eras or ()
    starts = sorted(eras.values() if isinstance(eras, dict) else eras)
    if twice := [day for day in starts if starts.count(day) > 1]:
        raise ConfigError(("study", "eras"), f"two eras start on {twice[0]}")
    begun = np.searchsorted(np.array(starts, "M8[D]"), quotes["date"].to_numpy("M8[D]"), side="right")
    if isinstance(eras, dict):
        names = dict(enumerate(sorted(eras, key=eras.__getitem__), 1))
    else:
        spans = quotes["date"].groupby(begun).agg(["min", "max"])
        form = "%Y-%m" if all(day.day == 1 for day in starts) else "%Y-%m-%d"
        names = {each: f"{first:{form}} to {last:{form}}" for each, first, last in spans.itertuples()}
    if isinstance(eras, dict) and len(quotes) and not begun.any():
        raise ConfigError(
            ("study", "eras"), f"the first starts after the last gap, of {quotes['date'].max():%Y-%m-%d}"
        )
    era = pd.Categorical([names.get(each) for each in begun], list(names.values()), True)
    return quotes.assign(era=era).dropna(subset="era")


def _cell(rows: pd.DataFrame, lags: int | None) -> dict[str, Any]:
    by_date = rows.groupby("date")
    gaps, error, reach = by_date["gap_bp"].mean().to_numpy(), math.nan, math.nan
    mean, deviation = gaps.mean() if len(gaps) else math.nan, statistics.deviation(gaps)
    if is_enough := len(gaps) >= _FEWEST_DAYS:
        lags = statistics.lags_for(gaps) if lags is None else min(lags, len(gaps) - 1)
        error = statistics.newey_west_error(gaps, lags)
        reach = error * statistics.errors_in_interval(gaps, lags)
    return {
        "days": len(gaps),
        "mean_bp": mean,
        "error_bp": error,
        "lags": lags if is_enough else math.nan,
        "lower_bp": mean - reach,
        "upper_bp": mean + reach,
        "std_bp": deviation,
        "outside_pct": 100 * by_date["outside"].any().mean(),
        "half_life_days": _half_life(rows) if is_enough else math.nan,
        "effective_days": np.round(statistics.ratio(deviation, error) ** 2),
    }


def _half_life(rows: pd.DataFrame) -> float:
    """Within one contract, so that a roll is no move. NaN if the gap does not fade, or does not vary."""
    before = rows.groupby("contract")[["gap_bp", "place"]].shift()
    follows = rows["place"] - before["place"] == 1
    kept = statistics.regression(
        before["gap_bp"][follows].to_numpy().round(6), rows["gap_bp"][follows].to_numpy()
    ).slope
    return 0.0 if kept <= 0 else math.log(0.5) / math.log(kept) if kept < 1 else math.nan


def _named(cell: Any) -> str:
    return f"{cell.era} at {cell.bucket} months"


def _findings(cells: pd.DataFrame) -> list[str]:
    tested = cells.dropna(subset="error_bp")
    if tested.empty:
        return [f"No cell has the {_FEWEST_DAYS} days that an error needs."] if len(cells) else []
    clear = tested[(tested["lower_bp"].round(6) > 0) | (tested["upper_bp"].round(6) < 0)]
    sentences = [
        f"In {len(clear)} of {len(tested)} cells, the 95% interval for the mean gap leaves out zero."
    ]
    if len(clear):
        row = clear.iloc[int(clear["mean_bp"].abs().argmax())]
        sentences.append(
            f"Of those, the largest is {row['mean_bp']:+.1f} bp, with an error of {row['error_bp']:.1f}, in "
            f"{_named(row)}. There the future was outside its band on {row['outside_pct']:.0f}% of "
            f"{row['days']:,} days."
        )
    return sentences


def _chart(cells: pd.DataFrame) -> Chart:
    cells = cells.assign(reach=cells["upper_bp"] - cells["mean_bp"])
    means, reaches = (
        cells.pivot(index="bucket", columns="era", values=each).rename(index=str)
        for each in ("mean_bp", "reach")
    )
    return Chart("gaps", means, "Months to expiry", "Mean gap, with its 95% interval (bp)", reaches=reaches)
