"""Finding a table's layout: its series, those that are wanted, and the column for each of their fields."""

import numpy as np

from backtester.history.readers.cells import THOUSANDS
from backtester.history.readers.choosing import Choice, keep_own_rows
from backtester.history.readers.kinds import how_quoted, is_the_right_kind, starts_later
from backtester.history.readers.layout import Figures, Layout, layout_of
from backtester.history.readers.naming import Series, named_series
from backtester.history.readers.tables import Column, Table

BY_HEADING = "*"
"""The name of a source of the user's own whose series all take the names of their columns."""
LOWEST_PRICE, HIGHEST_PRICE = 50, 125
_CLOSES, _RATES = ("settle", "close", "last", "value"), ("value", "close", "last", "settle")
"""The roles that may give a future's close, and a rate, the best first. No role is that of a value."""


def detect(table: Table) -> Layout | None:
    """None if the table has nothing that its slot takes. Its reading has any faults."""
    if table.slot.key.startswith("series"):
        return _users_series(table)
    if starts_later(table):
        return None
    keep_own_rows(table)
    named = named_series(table)
    choice, by_name = Choice(table, named), dict[object, dict[str, list[Series]]]()
    for each in choice.series:
        by_role = by_name.setdefault((each.meaning.series, each.key, each.cell), {})
        by_role.setdefault(each.column.role or "value", []).append(each)
    figures, chosen = dict[object, Figures](), list[Series]()
    for by_role in by_name.values():
        fields = (_futures_fields if table.slot.key == "futures" else _rate_fields)(table, by_role)
        ask = by_role["ask"][0].column if fields == {"bid": "mid"} else None
        # Where two columns are headed alike both are read, so that any disagreement is found.
        for each in [each for role in fields for each in by_role.get(role, ())]:
            field = "value" if ask else fields[each.column.role or "value"]
            # A column of contracts, or of bills, is read once for all of them.
            if (place := (each.column, each.key, field == "value" and each.cell)) not in figures:
                how = *how_quoted(table, each.meaning), _divisor(table, each.column)
                figures[place] = Figures(each.column, field, {}, each.key, each.meaning, ask, *how)
            figures[place].names[each.cell] = table.slot.sole_tenor or each.meaning.series or ""
            chosen.append(each)
    is_wide = not table.slot.sole_tenor and any(each.meaning == each.column.meaning for each in named)
    layout = layout_of(table, list(figures.values()), choice.left_out, is_wide)
    return layout if layout and is_the_right_kind(table, chosen) else None


def _futures_fields(table: Table, by_role: dict[str, list[Series]]) -> dict[str, str]:
    """For each role that is read, its field."""
    close = next((role for role in _CLOSES if role in by_role), "")
    high, low = ("low", "high") if table.source.units else ("high", "low")  # a high rate is a low price
    fields = {close: "close", "open": "open", "high": high, "low": low, "volume": "volume"}
    if table.source.dated == "period_start":  # only the close of a week's bar is of its last day
        fields = {close: "close"}
    fields |= {"delivery": "delivery"} if table.market.expiry == "delivery" else {}
    return fields if close or "open" in by_role else {}


def _rate_fields(table: Table, by_role: dict[str, list[Series]]) -> dict[str, str]:
    """A deposit is dealt at one side, a swap at the mean of two, and a bill by maturity at either."""
    key, sides = table.slot.key, [role for role in ("bid", "ask") if role in by_role]
    if any(each[0].meaning.has("dated") for each in by_role.values()):
        if sides[1:] and by_role["ask"][0].column.has_numbers:
            return {"bid": "bid", "ask": "ask"}
        return {next((role for role in ("bid", *_RATES, "ask") if role in by_role), ""): "discount"}
    side = {"curve": "ask", "curve_bid": "bid"}.get(key, "") if table.slot.kind == "deposit" else ""
    for role in (each for each in ("high" if key == "auctions" else side, *_RATES) if each in by_role):
        return {role: "value"}
    if side and sides:
        taken_for = "bids" if side == "bid" else "offers"
        table.doubt(f"it has only {sides[0]}s, which would be dealt as {taken_for}")
    return {"bid": "mid"} if sides[1:] else dict.fromkeys(sides, "value")


def _divisor(table: Table, column: Column) -> float:
    """Futures prices that are all whole millionths, or smaller parts, are in fixed point."""
    if table.slot.key != "futures" or column.role in ("volume", "delivery"):
        return 1
    known = column.numbers[table.kept & np.isfinite(column.numbers) & (column.numbers > HIGHEST_PRICE)]
    middle = np.median(known) if len(known) and not (known % 1).any() else 0
    return next((each for each in (1e6, 1e7, 1e8, 1e9) if LOWEST_PRICE <= middle / each <= HIGHEST_PRICE), 1)


def _users_series(table: Table) -> Layout | None:
    """One column takes the name in the config: that picked by `only`, so headed, or the table's one value.

    Where there are several and none of those, each is a series under its own heading.
    """
    name = table.slot.key.removeprefix("series.")
    columns = [each for each in table.columns if each.has_numbers and table.wants(each.heading, *each.labels)]
    names = {each: table.source.name_for(each.heading) or next(iter(each.labels), "") for each in columns}
    values = [each for each in table.having(*_RATES) if not (each.meaning.unknown or each.meaning.series)]
    single = [each for each in columns if names[each].casefold() == name.casefold()]
    single += columns if table.source.only or len(columns) == 1 else values
    names = {single[0]: name} if single and name != BY_HEADING else names
    for column in names:
        commas = [cell for cell in table.distinct(column) if "," in cell]
        if commas and not table.source.decimal and all(map(THOUSANDS.fullmatch, commas)):
            cause = f"{commas[0]} is ambiguous; set `decimal: '.'` or `decimal: ','`"
            table.fault(cause, column.cells.index(commas[0]))
    figures = [Figures(column, "value", {"": its}) for column, its in names.items() if its]
    return layout_of(table, figures, dict.fromkeys(table.columns, "not needed"), is_wide=False)
