"""The command that shows one day's pricing sheet."""

from typing import Any

import pandas as pd

from backtester.cli.as_json import print_json
from backtester.cli.terminal import say, say_if_simulated, table, warn_of
from backtester.config.document import Document
from backtester.jobs.arguments import as_date
from backtester.jobs.price import price_day
from backtester.report.render import number


def show(document: Document, when: str | None, market: str | None, as_json: bool) -> None:
    sheet = price_day(document, None if when is None else as_date(when, "--date"), market)
    if as_json:
        print_json(sheet._asdict())
        warn_of(sheet.warnings)
        return
    say_if_simulated(sheet.simulated)
    say(f"{sheet.market}, {sheet.date} at the {sheet.price}. Spot is {sheet.spot}.")
    say(f"Rates are in percent, and money in {sheet.currency} for one contract.")
    legs = dict(iter(sheet.legs.groupby(["contract", "financing"])))
    for row in sheet.contracts.to_dict("records"):
        if not row["not_priced"]:
            _show_priced(row, legs[row["contract"], row["financing"]])
        elif row["financing"] == "term":
            say(f"\n{row['contract']}: not priced, as {row['not_priced']}")
    for finding in sheet.suspects.itertuples():
        say(f"\nSuspect: {finding.source} {finding.series}: {finding.detail}")
    warn_of(sheet.warnings)


def _show_priced(row: dict[Any, Any], legs: pd.DataFrame) -> None:
    is_outside = row["excess_bp"] > 0
    place = f"{row['side']}, {row['excess_bp']:.2f} bp outside the band" if is_outside else "inside the band"
    say(f"\n{row['contract']} at {row['price']:g}, {row['financing']} financing: {place}")
    say(
        f"  last day {row['last_day'].date()}; V1 {row['start'].date()}, V2 {row['end'].date()}; "
        f"T1 {row['near_days']}, T2 {row['period_days']} days"
    )
    say(f"  R1 {number(row['near_rate'], 6)}, R2 {number(row['far_rate'], 6)}")
    say(
        f"  future {row['futures_rate']:.6f}, forward {row['forward_rate']:.6f}, band {row['lower']:.6f} to "
        f"{row['upper']:.6f}"
    )
    outcome = "promised" if is_outside else f"going {row['side']} would lock in"
    say(f"  {outcome} {row['promised']:,.2f}")
    lines = (
        [
            leg["kind"],
            leg["start"].date(),
            leg["end"].date(),
            number(leg["size"], 0 if leg["kind"] == "future" else 2),
            f"{leg['rate_pct']:.6f}",
        ]
        for leg in legs.to_dict("records")
    )
    table([["leg", "start", "end", "long or lent", "rate or spread"], *lines], left=3)
