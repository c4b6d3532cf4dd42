"""Chance, "Another Look at the Forward-Futures Price Differential in LIBOR Markets": Tables I to VII.

He separates two reasons why futures and forward prices differ. One is how the future settles: at a rate `r`
for a quarter, a deposit that repays 1 costs `1/(1 + r/4)`, but the future is priced at `1 - r/4`. The other
is daily margin, which he measures in a tree where all forward rates step up or down each month. The study
also makes both figures and both appendices.

- `observed`, `observed_as_published`: futures less forward prices, rightly and as he worked them.
- `forwards`, `volatilities`: the monthly forwards, and their volatility by year.
- `tree`, `effects`: the same difference in the tree, and its two parts.
- `settlement_effect`, `readings`: the two prices at expiry; five ways to turn a futures price into a rate.
- `tailed_hedge`, `four_hedges`: Appendix A's hedge, which is resized daily for the interest on margin; and
  Appendix B's hedges of a loan. Hedged at 6% with a discount future, $1,000,000 costs $609 more if rates end
  at 2% than at 10%.

The tree is that of Heath, Jarrow and Morton, "Bond Pricing and the Term Structure of Interest Rates", with
steps of `h = 1/12` years. After `n` steps, `k` of them up, the forward for month `j`, whose volatility is
`s(j)`, is:

    f(n,j) = f(0,j) + drift + s(j) (2k - n) sqrt(h)
    a(t,j) = s(j) (s(t+1) + ... + s(j)) - s(j)^2 / 2

    no_arbitrage:   drift = (a(0,j) + ... + a(n-1,j)) h 30/365
    as_published:   drift = n a(0,j) h

Only the second drift, with month 6's forward at the top node counted at 30/360 in months 4 and 5, gives the
printed tables. But it allows arbitrage inside the tree. With the first, the tree gives back the bond prices
that it started from, and the effect of daily margin is under 4% of the printed one. His volatility is the
standard deviation of the rates' levels, and not of their changes, so do not use it to price a trade.
"""

from collections.abc import Iterable
from itertools import product
from typing import Any, get_args

import numpy as np
import pandas as pd

from backtester.analysis import statistics
from backtester.exhibits.sections import Chart
from backtester.pricing import hjm
from backtester.studies import printed
from backtester.studies.chance_hedges import add_appendices
from backtester.studies.pairs import Paper, pairs
from backtester.studies.study import Sample, Study, summarised
from backtester.wording.labels import in_words

PAPER = Paper(year_days=360, period_days=90)
MONTHS = range(1, 10)
_PAPER_YEARS = range(1987, 2001)
_LEAST_SPAN_DAYS, _FEWEST_DAYS_A_YEAR = 345, 200
"""A year is whole if its curves run from January to December, though up to two months of them are lost."""
_TREE_KEYS = ["drift", "settlement", "volatility", "year", "months"]
_TREE_MOMENTS = {"days": "count", "mean_bp": "mean", "std_bp": "std", "max_bp": "max", "min_bp": "min"}
_DRIFTS = {
    "no_arbitrage": "arbitrage-free drift",
    "as_published": "the drift that yields the printed tables, which is not arbitrage-free",
}
_CLAIM = (
    "A Eurodollar future is priced as a discount instrument and its deposit as an add-on one, so the two "
    "prices do not meet at expiry. Part of the difference between futures and forward prices that others "
    "put down to daily settlement comes from that alone, and without it the difference is 0 to 4 basis "
    "points of par."
)
_ABOUT_DRIFTS = (
    "After n monthly steps, of which k are up, the forward for month j is f(0,j) + drift + s(j) (2k - n) "
    "sqrt(h). Here s(j) is its volatility and h is 1/12. Let a(t,j) = s(j) [s(t+1) + ... + s(j)] - s(j)^2 / "
    "2. The arbitrage-free drift is [a(0,j) + ... + a(n-1,j)] h 30/365, with which the tree reprices its own "
    "bonds. The published tables come from the drift n a(0,j) h, which repeats the first step's term and "
    "lacks the 30/365. They also count one cell at 30/360: month 6's forward at the top node, in the trees "
    "of four and five months. We found that cell by trial, so it is evidence and not proof."
)
_ABOUT_COMPARISON = (
    "Ours is worked out as the author did, slips and all. Rightly is without them: on each contract's "
    "own forward in Tables I and II, and on the arbitrage-free tree in the rest."
)
_ABOUT_OBSERVED = (
    "Only months 3 and 9 have as many days as ours. He also has contracts that expire between the quarterly "
    "ones, but that cannot explain why he has fewer days at six months."
)
_ABOUT_TABLES = {
    "I": f"{_ABOUT_OBSERVED} The mean of month 1 and the minima of months 2 and 4 have slipped decimals.",
    "II": _ABOUT_OBSERVED,
    "VI": "The public history has typing errors in 1988 and 1999, and a wrong curve throughout June 1997. "
    "The last column is without the days that the audit suspects, and its likeness to the print is evidence "
    "that he did not have them. His 1991 is unexplained.",
    "VII": "Each year rests on the volatilities of the one before, so 1992 and 2000 share the misses of 1991 "
    "and 1999.",
}
_OBSERVED_TABLES = {"forward": "I", "adjusted_forward": "II"}
_TREE_TABLES = {
    "IV": ("discount", "full_sample", "Tree futures price less forward price, discount settlement"),
    "V": ("add_on", "full_sample", "Tree futures price less forward price, add-on settlement"),
    "VI": ("add_on", "same_year", "The same by year, on each year's own volatilities"),
    "VII": ("add_on", "prior_year", "The same by year, on the prior year's volatilities"),
}
"""Each one's settlement, volatility and title."""


def study(sample: Sample) -> Study:
    """Measures the gap between forward and futures prices in the data, and in Chance's trees."""
    source = 'Chance, "Another Look at the Forward-Futures Price Differential in LIBOR Markets" (2004)'
    result = Study("Forward and futures prices", source)
    rates, quotes = sample.monthly_rates(list(range(1, 13))), pairs(sample, PAPER)
    forwards = pd.DataFrame(hjm.monthly_forwards(rates.to_numpy()), rates.index)
    observed, tree = _observed(sample, quotes), tree_table(forwards)
    result.files |= {"observed": observed, "forwards": _levels(forwards), "tree": tree}
    for kind, number in _OBSERVED_TABLES.items():
        title = f"Table {number}. Futures price less {kind.replace('_', ' ')} price, in bp of par"
        needs = "a deposit market, with futures closes exactly 30, 60, ... 270 days from expiry"
        result.add(title, "", observed[observed["against"] == kind].drop(columns="against"), needs)
    _add_authors_forward(result, sample, quotes)
    if tree.empty:
        needs = "a curve with all twelve monthly tenors, 1M to 12M, on at least two days"
        result.cannot(*(f"Table {number}" for number in ("III", *_TREE_TABLES)), "Figure 2", needs=needs)
    else:
        _add_tree(result, tree, forwards)
    _add_settlement_effect(result)
    add_appendices(result, sample, quotes)
    if sample.may_be_papers("eurodollar"):
        _compare(result, sample, forwards)
    _open(result)
    return result


def _open(result: Study) -> None:
    """Sets the observed differences beside those of the arbitrage-free tree."""
    observed, lines, sentences = result.files["observed"], {}, []
    if len(prices := observed[observed["against"] == "forward"]):
        lines["Observed"] = prices.set_index("months")["mean_bp"]
        others = observed[observed["against"] != "forward"]
        plain, adjusted = (np.average(rows["mean_bp"], weights=rows["days"]) for rows in (prices, others))
        sentences.append(
            f"On {prices['days'].sum():,} closes, the futures price less the forward price averaged "
            f"{plain:.2f} bp of par. With both priced as discount instruments it averaged {adjusted:.2f} bp, "
            f"so the way that the future settles accounts for {plain - adjusted:.2f} bp."
        )
    if "effects" in result.files:
        effects = result.files["effects"].set_index(["drift", "months"])
        for drift in _DRIFTS:
            lines[f"Tree, {in_words(drift).lower()} drift"] = effects["total_bp"][drift]
        free, published = (effects["daily_settlement_bp"][drift, MONTHS[-1]] for drift in _DRIFTS)
        sentences.append(
            f"At nine months, daily settlement is worth {free:.2f} bp in an arbitrage-free tree, and "
            f"{published:.2f} bp with the drift that gives the paper's tables."
        )
    lacking = "it has neither deposits beside futures nor twelve monthly tenors"
    chart = Chart("difference", pd.DataFrame(lines), "Months to expiry", "Futures less forward (bp of par)")
    result.open_with(_CLAIM, sentences, lacking, chart)


def tree_table(forwards: pd.DataFrame) -> pd.DataFrame:
    """Every variant of the tree on every day, summarised by year. `forwards` is indexed by date."""
    if len(forwards) < 2:
        return pd.DataFrame(columns=[*_TREE_KEYS, *_TREE_MOMENTS])
    years, values = pd.DatetimeIndex(forwards.index).year.to_numpy(), forwards.to_numpy()
    # Chance's "volatility" is the standard deviation of the forwards' levels.
    by_year = forwards.groupby(years).std()
    volatilities = {
        "full_sample": forwards.std().to_numpy()[None],
        "same_year": by_year.reindex(years).to_numpy(),
        "prior_year": by_year.reindex(years - 1).to_numpy(),
    }
    gaps = {}
    for drift, (name, volatility), months in product(get_args(hjm.Drift), volatilities.items(), MONTHS):
        found = hjm.futures_prices(values, volatility, months, drift, with_slip=drift == "as_published")
        for settlement, prices in found.items():
            gaps[drift, settlement, name, months] = 1e4 * (prices - hjm.forward_price(values, months))
    table = pd.DataFrame(gaps).rename_axis(columns=["drift", "settlement", "volatility", "months"])
    spans = {"all": table, **{str(year): days for year, days in table.groupby(years)}}
    summaries = {
        year: pd.DataFrame({name: days.agg(moment) for name, moment in _TREE_MOMENTS.items()})
        for year, days in spans.items()
    }
    rows = pd.concat(summaries, names=["year"]).query("days > 0")
    return rows.reorder_levels(_TREE_KEYS).reset_index()


def _observed(sample: Sample, rows: pd.DataFrame, as_published: bool = False) -> pd.DataFrame:
    """The futures price less the forward price, in basis points of par, by months to expiry.

    The paper's tables take the forward that starts in one month, whenever the future expires.
    """
    rows = rows[rows["days_to_expiry"].isin([30 * months for months in MONTHS]) & sample.has_deposits]
    rows, futures = rows.assign(months=rows["days_to_expiry"] // 30), hjm.discount_price(rows["futures"])
    prices = hjm.add_on_price(rows["forward"], rows["period_days"]), hjm.discount_price(rows["forward"])
    if as_published:
        one, four = sample.monthly_rates([1, 4]).reindex(rows["date"]).to_numpy().T
        prices = (1 + one / 12) / (1 + four / 3), (1 - four / 3) / (1 - one / 12)
    gaps = (
        rows.assign(against=kind, gap_bp=1e4 * (futures - price))
        for kind, price in zip(_OBSERVED_TABLES, prices, strict=True)
    )
    return pd.concat(
        summarised(each.dropna(subset="gap_bp"), ["against", "months"], _moments) for each in gaps
    )


def _add_authors_forward(result: Study, sample: Sample, quotes: pd.DataFrame) -> None:
    result.files["observed_as_published"] = his = _observed(sample, quotes, as_published=True)
    means = [
        each[each["against"] == "forward"].set_index("months")["mean_bp"]
        for each in (his, result.files["observed"])
    ]
    if len(his):
        months = means[0].index.max()
        text = (
            "He set every future against the forward that starts in one month, so his differences take in "
            f"the curve's slope. At {months} months, that gives a mean of {means[0][months]:.2f} bp in Table "
            f"I, where the contract's own forward gives {means[1][months]:.2f}."
        )
        table = his.assign(against=his["against"].map(_OBSERVED_TABLES)).rename(columns={"against": "table"})
        result.add("Tables I and II as the author worked them", text, table)


def _moments(rows: pd.DataFrame) -> dict[str, Any]:
    gap = rows["gap_bp"]
    row: dict[str, Any] = {"days": len(gap), "mean_bp": gap.mean(), "std_bp": gap.std()}
    row["t"], row["t_newey_west"], error, lags = statistics.t_statistics(gap.to_numpy())
    row |= {"max_bp": gap.max(), "min_bp": gap.min(), "positive_pct": 100 * (gap > 0).mean()}
    return row | {"newey_west_error": error, "newey_west_lags": lags}


def _levels(forwards: pd.DataFrame) -> pd.DataFrame:
    levels = (100 * forwards.iloc[:, 1:]).agg(["count", "mean", "std", "median", "max", "min"]).T
    levels["count"] = levels["count"].astype(int)
    return levels.rename(columns={"count": "days"}).rename_axis("months").reset_index()


def _rows_of(tree: pd.DataFrame, number: str, drift: str) -> pd.DataFrame:
    """The rows behind one of the `_TREE_TABLES`."""
    settlement, volatility, _ = _TREE_TABLES[number]
    return tree[(tree[_TREE_KEYS[:3]] == [drift, settlement, volatility]).all(axis=1)]


def _add_tree(result: Study, tree: pd.DataFrame, forwards: pd.DataFrame) -> None:
    """The tables that come from the trees, under each drift."""
    title = "Table III. Monthly forward rates, continuously compounded, in percent"
    result.add(title, table=result.files["forwards"])
    values, volatility = forwards.to_numpy(), forwards.std().to_numpy()[None]
    his, plain = (hjm.futures_prices(values, volatility, 4, "as_published", each) for each in (True, False))
    size = f" On this data it moves month 4 by {1e4 * (his['add_on'] - plain['add_on']).mean():.3f} bp."
    result.add("The tree and its two drifts", _ABOUT_DRIFTS + size)
    for (number, (_, volatilities, title)), (drift, label) in product(_TREE_TABLES.items(), _DRIFTS.items()):
        heading, rows = f"Table {number}. {title}: {label}", _rows_of(tree, number, drift)
        if volatilities == "full_sample":
            result.add(heading, "In bp of par.", rows.loc[rows["year"] == "all", "months":])
        else:
            by_year = rows.pivot(index="year", columns="months", values="mean_bp").add_suffix("M")
            needs = "monthly tenors in two years running"
            result.add(heading, "Mean, in bp of par, by months to expiry.", by_year.reset_index(), needs)
    overall = tree.query("volatility == 'full_sample' and year == 'all'")
    means = overall.pivot(index=["drift", "months"], columns="settlement", values="mean_bp")
    daily, total = means["add_on"], means["discount"]
    effects = {"daily_settlement_bp": daily, "expiration_settlement_bp": total - daily, "total_bp": total}
    result.files["effects"] = pd.DataFrame(effects).reset_index()
    text = "Both are differences of prices. The one at expiration does not shift a band quoted in rates."
    result.add("The two settlement effects", text, result.files["effects"])
    yearly = 100 * forwards.groupby(pd.DatetimeIndex(forwards.index).year).std().iloc[:, 1:]
    result.files["volatilities"] = yearly.add_suffix("M").rename_axis("year").reset_index()
    lines = yearly.iloc[:, ::2].rename(columns="f(0,{})".format)
    chart = Chart("figure2", lines, "Year", "Standard deviation of the level (%)")
    result.draw("Figure 2. Volatility by year", chart, "Every second forward; volatilities.csv has all.")


def _add_settlement_effect(result: Study) -> None:
    """Figure 1, which needs no data: how an add-on price and a discount price differ at expiry."""
    rate_pct = np.arange(1, 10.01, 0.25)
    gap_bp = 1e4 * (hjm.add_on_price(rate_pct / 100) - hjm.discount_price(rate_pct / 100))
    readings = pd.DataFrame(hjm.futures_rate_readings(94).items(), columns=["reading", "rate"])
    result.files["settlement_effect"] = pd.DataFrame({"rate": rate_pct, "difference_bp": gap_bp})
    result.files["readings"] = readings
    lines = pd.DataFrame({"Forward less futures price": gap_bp}, rate_pct)
    chart = Chart("figure1", lines, "Three-month rate (%)", "Difference (bp of par)")
    result.draw("Figure 1. The two prices at expiry", chart)
    result.add("Five readings of the futures rate", "For a quoted price of 94, in percent.", readings)


def _compare(result: Study, sample: Sample, forwards: pd.DataFrame) -> None:
    """By year wherever a year is whole; overall only for the paper's own sample."""
    days = forwards.index.to_series()
    years = days.groupby(days.dt.year).agg(["size", "min", "max"])
    is_spanned = (years["max"] - years["min"]).dt.days >= _LEAST_SPAN_DAYS
    whole = set(years.index[is_spanned & (years["size"] >= _FEWEST_DAYS_A_YEAR)])
    is_sample = whole == set(years.index) == set(_PAPER_YEARS)
    compared = [*map(str, whole), *(["all"] if is_sample else [])]

    def of_tree(tree: pd.DataFrame, drift: str, numbers: Iterable[str] = _TREE_TABLES) -> list[pd.DataFrame]:
        return [
            _rows_of(tree[tree["year"].isin(compared)], each, drift).assign(table=each) for each in numbers
        ]

    ours, rightly = (of_tree(result.files["tree"], drift) for drift in ("as_published", "no_arbitrage"))
    if is_sample:
        for tables, stem in ((ours, "observed_as_published"), (rightly, "observed")):
            observed = result.files[stem]
            tables.append(observed.assign(table=observed["against"].map(_OBSERVED_TABLES), year="all"))
        ours.append(result.files["forwards"].assign(table="III", year="all"))
    suspects = sample.suspects().table.query("source == 'curve'")["date"]
    clean = of_tree(tree_table(forwards[~forwards.index.isin(suspects)]), "as_published", ["VI"])
    notes = {"": f"{_about_coverage(years['size'], whole, is_sample)} {_ABOUT_COMPARISON}", **_ABOUT_TABLES}
    result.compare(printed.forward_futures(), notes, ours, rightly=rightly, without_suspects=clean)


def _about_coverage(days_by_year: "pd.Series[int]", whole: set[int], is_sample: bool) -> str:
    """Says which of the printed figures are left out, and why."""
    if is_sample:
        return f"This data has all twelve tenors on {days_by_year.sum():,} days of 1987-2000."
    sentences = ["Tables I to V are not compared, since they need the whole of 1987-2000 and no other year."]
    sentences += [
        f"Nor is {year}, which has all twelve tenors on only {days} days."
        for year, days in days_by_year.items()
        if year not in whole and year in _PAPER_YEARS
    ]
    return " ".join(sentences)
