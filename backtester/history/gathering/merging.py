"""Quotes from several columns and files, merged so that each date and series has one value of each field."""

from typing import Any

import numpy as np
import pandas as pd

from backtester.conventions.days import to_date
from backtester.history.gathering import day_checks
from backtester.history.readers.parser import DAY_SECONDS, Quotes
from backtester.history.readers.source import MOST_FAULTS

_OF_A_DAY: dict[str, Any] = {
    "open": "first",
    "high": "max",
    "low": "min",
    "close": "last",
    "volume": "sum",
    "delivery": "last",
}


def whole_days(quotes: Quotes) -> Quotes:
    """A contract's bars at different times of one day, as one. Repeats of one time are left to `merge`."""
    if (quotes.stamps - quotes.days * DAY_SECONDS == quotes.stamps[0] - quotes.days[0] * DAY_SECONDS).all():
        return quotes
    bars = pd.DataFrame({name: getattr(quotes, name) for name in ("series", "days", "stamps", "values")})
    bars = bars.drop_duplicates().sort_values("stamps", kind="stable")
    by_day = bars.groupby(["series", "days"], sort=False)
    is_a_part = by_day["stamps"].transform("nunique") > 1
    bars["values"] = (
        by_day["values"].transform(_OF_A_DAY[quotes.figures.field]).where(is_a_part, bars["values"])
    )
    bars = bars[~is_a_part | (by_day.cumcount(ascending=False) == 0)]
    whole = quotes.where(bars.index.to_numpy())
    whole.values[:] = bars["values"]
    return whole


def merge(gathered: list[Quotes]) -> pd.DataFrame:
    """A row for each day and series, and a column for each field.

    Repeats that disagree are faults, unless `repeats` settles them. Within a column, the later time is last.
    """
    if not gathered:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([np.zeros(0, int), []], names=["day", "series"]))
    gathered = [each.where(np.argsort(each.stamps, kind="stable")) for each in gathered]
    sizes = [len(each.rows) for each in gathered]
    part, starts = np.repeat(np.arange(len(gathered)), sizes), np.cumsum([0, *sizes])
    days = np.concatenate([each.days for each in gathered])
    values = np.concatenate([each.values for each in gathered])
    series, names = pd.factorize(np.concatenate([each.series for each in gathered]), sort=True)
    field, fields = pd.factorize(np.array([each.figures.field for each in gathered], dtype=object))
    keys, row = np.unique(days * len(names) + series, return_inverse=True)
    cell = row * len(fields) + field[part]
    firsts: dict[int, int] = {}
    for later in np.flatnonzero(np.bincount(cell)[cell] > 1).tolist():
        first = firsts.setdefault(cell[later], later)
        here, there = ((gathered[part[at]], at - starts[part[at]]) for at in (later, first))
        if here[0].figures.field == "volume" and not here[0].table.slot.needs_volume:
            values[first] = max(values[first], values[later])  # an early count is often revised
        elif abs(values[later] - values[first]) > 1e-9 and _settle(*here, *there) == "last":
            values[first] = values[later]
    table = np.full((len(keys), len(fields)), np.nan)
    table.flat[cell] = values
    table.flat[list(firsts)] = values[list(firsts.values())]
    day_codes, distinct_days = pd.factorize(keys // len(names))
    levels: Any = [distinct_days, names]
    codes: Any = [day_codes, keys % len(names)]
    index = pd.MultiIndex(levels, codes, names=["day", "series"])
    return pd.DataFrame(table, index, fields)


def _settle(here: Quotes, at: int, there: Quotes, earlier: int) -> str | None:
    """The `repeats` rule for two values that disagree. Without one, it records a fault."""
    table = here.table
    if rule := table.source.repeats or there.table.source.repeats:
        table.reading.note(f"where repeated dates disagree, the {rule} is kept")
        return rule
    if len(table.reading.faults) > MOST_FAULTS:
        return None
    rows = here.rows[at], there.rows[earlier]
    if table is there.table and here.column is not there.column:
        options = (table.naming({each.column: "unused"}) for each in (here, there))
        advice = f"Leave one out, with {' or '.join(options)}"
    elif table.reading is there.table.reading and table.grid.sheet != there.table.grid.sheet:
        options = (table.source.option(sheet=each.table.grid.sheet) for each in (there, here))
        advice = f"Set {' or '.join(options)}; or, if the later one corrects the other, `repeats: last`"
    else:
        advice = "If one is a correction, set `repeats: last` or `repeats: first`"
        words = (each for each in table.columns if table is there.table and not each.has_numbers)
        if apart := next((each for each in words if len({each.cells[row] for row in rows}) > 1), None):
            options = (
                table.source.option(where=table.source.where | {apart.heading: apart.cells[row]})
                for row in rows[::-1]
            )
            advice = f"For two series, set {' or '.join(options)}. {advice}"
    table.fault(
        f"{to_date(here.days[at])} is repeated: {here.series[at]} is {here.values[at]:g} in column "
        f"{here.column.heading}, but {there.values[earlier]:g} in {there.table.place(rows[1])}, "
        f"column {there.column.heading}. {advice}",
        rows[0],
    )
    return None


def refuse_lone_rows(gathered: list[Quotes]) -> None:
    """A mistyped year would stretch one key's data over years that it does not cover."""
    columns = [each for each in gathered if each.table.source.dated != "as_written"]
    lone = day_checks.lone_day(np.concatenate([each.days for each in columns])) if columns else None
    advice = "Correct it or delete its row. If it is right, set `dated: as_written`"
    for each in columns:
        if (day := day_checks.misplaced_day(each.days) or lone) and day in each.days:
            each.table.fault(
                f"{to_date(day)} {day_checks.STANDS_ALONE}. {advice}", each.rows[each.days == day][0]
            )
