"""One day's pricing sheet in words."""

from typing import Any

import pandas as pd

from backtester.analysis.day_sheet import DaySheet
from backtester.wording.blocks import Blocks, Columns
from backtester.wording.phrases import number
from backtester.wording.warnings import told

_FINANCING = {"term": "with the near leg at a fixed rate", "overnight": "with the near leg rolled overnight"}
_DEALS = {"long": "buying the future", "short": "selling the future"}
_LEGS = {
    "future": ("buy the future", "sell the future"),
    "deposit": ("lend", "borrow"),
    "fixing_deposit": ("lend at the final fixing", "borrow at the final fixing"),
    "overnight_roll": ("lend night by night", "borrow night by night"),
    "swap": ("receive fixed on a swap", "pay fixed on a swap"),
    "bill": ("buy a bill of this face", "sell a bill of this face"),
}
"""What each kind of leg does if its size is positive, and if it is negative."""
_FLOATS_ON = {"fixing_deposit": "fixing", "overnight_roll": "overnight"}
"""The legs whose rate is a spread, and what that is added to."""


def with_reasons_told(contracts: pd.DataFrame) -> pd.DataFrame:
    """The table with each notice under `not_priced` in words."""
    return contracts.assign(not_priced=contracts["not_priced"].map(told))


def prices_in_words(sheet: DaySheet) -> Blocks:
    yield f"{sheet.market}, {sheet.date} at the {sheet.price}. Cash deals start at spot, {sheet.spot}."
    yield "Each trade is for one contract. Rates are annual, and 1 bp is 0.01%."
    legs = dict(iter(sheet.legs.groupby(["contract", "financing"])))
    for row in sheet.contracts.to_dict("records"):
        if not row["not_priced"]:
            yield from _priced(row, legs[row["contract"], row["financing"]], sheet.currency)
        elif row["financing"] == "term":
            yield f"\n{row['contract']}: not priced, as {row['not_priced']}"
        elif (row["contract"], "term") in legs:
            yield f"\n{row['contract']}, {_FINANCING[row['financing']]}: not priced, as {row['not_priced']}"
    for finding in sheet.suspects.itertuples():
        yield f"\nSuspect: {finding.source} {finding.series}: {finding.detail}"


def _priced(row: dict[Any, Any], legs: pd.DataFrame, currency: str) -> Blocks:
    is_outside = row["excess_bp"] > 0
    edge = "above" if row["side"] == "long" else "below"
    place = f"{row['excess_bp']:.2f} bp {edge} the band" if is_outside else "inside the band"
    yield f"\n{row['contract']} at {row['price']:g}, {_FINANCING[row['financing']]}: {place}"
    if not row["live"]:
        yield "It rests on a dead quote."
    outcome = "profit promised by" if is_outside else "result after costs of"
    figures = [
        ["last trading day", row["last_day"].date()],
        ["contract's period", f"{row['start'].date()} to {row['end'].date()}, {row['period_days']} days"],
        *_cash_rates(row),
        ["forward rate", _percent(row["forward_rate"])],
        ["its standard deviation", f"{number(row['doubt_bp'])} bp"],
        ["futures rate", _percent(row["futures_rate"])],
        *_gap(row),
        ["band", f"{_percent(row['lower'])} to {_percent(row['upper'])}"],
        [f"{outcome} {_DEALS[row['side']]}", f"{number(row['promised'])} {currency}"],
    ]
    yield Columns(figures, left=2)
    yield ""
    lines = (_leg_in_words(leg, currency) for leg in legs.to_dict("records"))
    yield Columns([["leg", "from", "to", "size", "rate dealt"], *lines], left=3)


def _cash_rates(row: dict[Any, Any]) -> list[list[str]]:
    """The curve's rates from spot. A period that has begun has no rate to its start."""
    terms = {
        "start": (row["near_rate"], row["near_days"]),
        "end": (row["far_rate"], row["near_days"] + row["period_days"]),
    }
    return [
        [f"cash rate from spot to its {edge}", f"{_percent(rate)} for {days} days"]
        for edge, (rate, days) in terms.items()
        if days > 0 and pd.notna(rate)
    ]


def _gap(row: dict[Any, Any]) -> list[list[str]]:
    """With any convexity adjustment, since the gap is then not just the futures rate less the forward."""
    adjustment_bp = 100 * (row["futures_rate"] - row["forward_rate"]) - row["gap_bp"]
    gap = f"{number(row['gap_bp'])} bp"
    if round(adjustment_bp, 2):
        return [["convexity adjustment", f"{number(adjustment_bp)} bp"], ["gap after that", gap]]
    return [["gap", gap]]


def _leg_in_words(leg: dict[Any, Any], currency: str) -> list[Any]:
    kind, size = leg["kind"], abs(leg["size"])
    if_positive, if_negative = _LEGS[kind]
    return [
        if_positive if leg["size"] > 0 else if_negative,
        leg["start"].date(),
        leg["end"].date(),
        f"{size:.0f} contract" if kind == "future" else f"{number(size)} {currency}",
        f"{_FLOATS_ON[kind]} {100 * leg['rate_pct'] + 0.0:+.2f} bp"
        if kind in _FLOATS_ON
        else _percent(leg["rate_pct"]),
    ]


def _percent(rate_pct: float) -> str:
    return f"{number(rate_pct, 6)}%"
