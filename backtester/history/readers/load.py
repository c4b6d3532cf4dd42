"""The config's `data` block, read into a `History`."""

import glob
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from backtester.conventions.days import span, to_dates, to_days
from backtester.conventions.errors import BacktesterError, ConfigError, Key, SeveralErrors, suggest
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.tenors import LONGEST_SIMPLE_DAYS, ONE_YEAR_MONTHS, Tenor, by_length, in_years
from backtester.history.readers.bills import as_discount_rates, auction_quotes, bill_quotes
from backtester.history.readers.futures import futures_quotes
from backtester.history.readers.grids import read_grids
from backtester.history.readers.headings import find_tables
from backtester.history.readers.overnight import dated_by_night, evening_fixings_until, sort_overnight_rates
from backtester.history.readers.rate_doubts import doubt_the_kind_of_rate
from backtester.history.readers.rates import Wanted, rate_quotes
from backtester.history.readers.read_columns import ReadColumn, merge, refuse_lone_rows
from backtester.history.readers.series import dated_when_complete, fixings_among, series_quotes
from backtester.history.readers.source import Reading, Source
from backtester.history.readers.tables import Table
from backtester.history.readers.units import check_fixings, in_percent
from backtester.marketdata.tables import History, futures_table

_Pick: TypeAlias = Callable[[Table], list[ReadColumn]]
"""Takes the wanted series from a table."""

MAX_FILES = 5_000
_NO_PRICES = pd.DataFrame({"day": np.zeros(0, np.int64), "contract": []})
_SHOWN_FAULTS = 40
_WANTED = {
    "futures": "prices of this market's contracts. Headings such as `contract` and `close` name them, or the "
    "file's name does; otherwise set `contract` or `columns`",
    "overnight": "overnight rate. Name its column ON, or set `columns: {HEADING: ON}`",
    "auctions": "13-week auctions. Name its columns `auction_date` and `rate`, or set `columns`",
    "series": "column of figures with a heading",
}
_WANTED_RATES = (
    "rates by tenor. Headings such as 3M name them, or the file's name does; otherwise set "
    "`columns: {HEADING: 3M}`, or `tenor_units` where tenors are bare numbers"
)


def read_history(
    market: FuturesMarket,
    sources: Mapping[str, Sequence[Source]],
    folder: Path,
    named_at: Mapping[str, Key] | None = None,
    *,
    horizon_months: int = ONE_YEAR_MONTHS,
    with_volume: bool = False,
) -> tuple[History, list[Reading]]:
    """`sources` is by data key, with the user's own as `series.NAME`. Raises every file's faults at once.

    `named_at` has the config's own key for each of those, for the error about a file that is not there.
    """
    readings: list[Reading] = []
    longest_days = LONGEST_SIMPLE_DAYS
    if market.index.curve == "swap":
        longest_days = max(Tenor(horizon_months, "M").nominal_days, longest_days)

    def gather(key: str, pick: _Pick) -> list[ReadColumn]:
        found = []
        for number, source in enumerate(sources.get(key, ())):
            for location in _locations(key, source, folder, readings):
                found += _read(key, source, location, folder, pick, readings)
                readings[-1].source_number = number
        refuse_lone_rows(found)
        return found

    prices = _wide(gather("futures", lambda table: futures_quotes(table, market, with_volume)), "field")
    front_pct = pd.Series(dtype=float)
    if "close" in prices:
        front_pct = (100 - prices["close"]).groupby(level="day").median()

    def rates(wanted: Wanted) -> list[ReadColumn]:
        quotes = [in_percent(each, front_pct) for each in gather(wanted.key, partial(_rates_in, wanted))]
        if not any(len(each.known()) for each in quotes):
            for reading in (each for each in readings if each.key == wanted.key and each.long_tenors):
                reading.fault(
                    "", f"has no rates by tenor to use: {_left_out(reading, market, horizon_months)}"
                )
        doubt_the_kind_of_rate(quotes, wanted)
        if len({each.field != "value" for each in quotes}) > 1:
            quotes[0].table.fault(None, "bills by tenor and bills by maturity cannot be mixed")
        return quotes

    keys = (key for key in ("curve", "curve_bid", "overnight", "bills", "auctions") if key in sources)
    by_key = {key: rates(Wanted(key, market, longest_days)) for key in keys}
    sort_overnight_rates(by_key, market.index)
    if "overnight" in by_key:
        by_key["overnight"] = [dated_by_night(each, market.index) for each in by_key["overnight"]]
    for each in by_key.get("overnight", ()):
        check_fixings(each, settles_to_them=market.index.curve == "swap")
    tables = {
        key: _wide(quotes, "field" if any(each.field != "value" for each in quotes) else "series")
        for key, quotes in by_key.items()
    }
    if series := [
        each for key in sources if key.startswith("series.") for each in gather(key, series_quotes)
    ]:
        tables["series"] = _wide(dated_when_complete(series), "series")
    for reading in (each for each in readings if each.long_tenors):
        reading.note(_left_out(reading, market, horizon_months))
    _raise_faults(readings, named_at or {})
    history = replace(
        _assemble(market, prices, tables, readings),
        horizon_months=horizon_months,
        evening_fixings_until=evening_fixings_until(by_key.get("overnight", [])),
        fixing_series=fixings_among(series),
    )
    return history, readings


def _left_out(reading: Reading, market: FuturesMarket, horizon_months: int) -> str:
    tenors = ", ".join(map(in_years, sorted(reading.long_tenors, key=by_length)))
    if market.index.curve != "swap":
        return f"only swaps are read beyond a year, which leaves out {tenors}"
    return f"the horizon of {in_years(f'{horizon_months}M')} leaves out {tenors}"


def _read(
    key: str,
    source: Source,
    location: Path | pd.DataFrame,
    folder: Path,
    pick: _Pick,
    readings: list[Reading],
) -> list[ReadColumn]:
    """The wanted series from one file or DataFrame. Its faults go into a new item of `readings`."""
    reading = Reading(key, _shown(location, folder) if isinstance(location, Path) else f"the {key} DataFrame")
    readings.append(reading)
    found: list[ReadColumn] = []
    headings: list[str] = []
    in_unread_parts: list[str] = []
    try:
        for grid in read_grids(location, source, reading):
            faults, before = len(reading.faults), len(found)
            for table in find_tables(grid, source, reading, _name_of(location, grid.member)):
                headings += [table.date.heading, *(column.heading for column in table.columns)]
                found += pick(table)
            if grid.part and len(found) == before and not source.sheet:
                in_unread_parts += reading.faults[faults:]
                del reading.faults[faults:]
                reading.note(f"{grid.part} is not read")
    except BacktesterError as error:
        reading.fault("", str(error))
    if not (reading.faults or reading.long_tenors or any(len(quotes.known()) for quotes in found)):
        reading.faults += in_unread_parts
        if not in_unread_parts:
            reading.fault("", _nothing_found(key, headings, reading))
    return found


def _name_of(location: Path | pd.DataFrame, member: str) -> str:
    """Without its extension. In an archive, a name with no digit also takes its folder's: SR3H2023/daily."""
    path = Path(member or (location if isinstance(location, Path) else ""))
    stem = Path(path.name.removesuffix(".gz")).stem
    return f"{path.parent.name} {stem}".strip() if member and not any(map(str.isdigit, stem)) else stem


def _rates_in(wanted: Wanted, table: Table) -> list[ReadColumn]:
    if wanted.key == "auctions":
        return auction_quotes(table)
    if wanted.key == "bills":
        return bill_quotes(table, wanted.market.index) or list(
            map(as_discount_rates, rate_quotes(table, wanted))
        )
    return rate_quotes(table, wanted)


def _nothing_found(key: str, headings: list[str], reading: Reading) -> str:
    if not headings:
        return (
            "has no rows with a date and a figure. If it has a column of dates that are spelled unusually, "
            "set `date_format`; otherwise save it as a table with a row for each day"
        )
    left_out = "".join(f" ({note})" for note in reading.notes if "left out" in note)
    wanted = _WANTED.get(key.partition(".")[0], _WANTED_RATES)
    if all(map(str.isdecimal, headings)):
        example = {"futures": "2: open, 3: high, 4: low, 5: close", "overnight": "2: ON"}.get(
            key, "2: 1M, 3: 3M"
        )
        return (
            f"has no headings over its {len(headings)} columns; name them by position, as in `columns: "
            f"{{{example}}}`"
        )
    return f"has no {wanted}. Its columns are {', '.join(list(dict.fromkeys(headings))[:15])}{left_out}"


def _shown(path: Path, folder: Path) -> str:
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _locations(
    key: str, source: Source, folder: Path, readings: list[Reading]
) -> Iterator[Path | pd.DataFrame]:
    for location in source.path:
        if isinstance(location, pd.DataFrame):
            yield location
            continue
        try:
            yield from _files(location, folder)
        except (BacktesterError, OSError, RuntimeError, ValueError) as error:
            readings.append(Reading(key, location, not_found=str(error)))


def _files(pattern: str, folder: Path) -> list[Path]:
    """The file of this name or, failing that, the files that match it as a glob."""
    path = folder / Path(pattern).expanduser()
    if path.is_file():
        return [path]
    if path.is_dir():
        raise BacktesterError(f"is a folder; name its files, as in {pattern.rstrip('/')}/*.csv")
    matches = [folder / name for name in glob.glob(str(Path(pattern).expanduser()), root_dir=folder)]
    if len(matches) > MAX_FILES:
        raise BacktesterError(f"matches more than the limit of {MAX_FILES:,} files")
    # Excel leaves a lock file, ~$name.xlsx, beside an open workbook.
    if files := sorted(each for each in matches if each.is_file() and not each.name.startswith("~$")):
        return files
    beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    hint = suggest(path.name, beside) if beside else "Paths are relative to --data-dir, else to the config."
    raise BacktesterError(f"no such file in {path.parent}. {hint}")


def _wide(quotes: list[ReadColumn], across: str) -> pd.DataFrame:
    """A column for each series, by day; or for each field, by day and series."""
    if not quotes:
        return pd.DataFrame()
    table = merge(quotes)
    if across == "field" or table.empty:
        return table
    wide = table.iloc[:, 0].unstack()
    return wide.set_axis(list(wide.columns), axis=1)


def _raise_faults(readings: list[Reading], named_at: Mapping[str, Key]) -> None:
    errors: list[BacktesterError] = []
    for reading in readings:
        if reading.not_found:
            errors.append(ConfigError(named_at.get(reading.key, ()), reading.not_found, reading.file))
        faults = list(dict.fromkeys(reading.faults))
        errors += map(BacktesterError, faults[:_SHOWN_FAULTS])
        if len(faults) > _SHOWN_FAULTS:
            errors.append(BacktesterError(f"{reading.file}: and {len(faults) - _SHOWN_FAULTS:,} more faults"))
    if errors:
        raise SeveralErrors(errors)


def _assemble(
    market: FuturesMarket, prices: pd.DataFrame, tables: dict[str, pd.DataFrame], readings: list[Reading]
) -> History:
    """Puts the series into the plain layouts, and checks the tables against each other."""

    def files(key: str) -> str:
        return ", ".join([reading.file for reading in readings if reading.key == key][:3])

    def by_date(key: str) -> pd.DataFrame:
        return tables[key].set_axis(pd.DatetimeIndex(to_dates(tables[key].index), name="date"))

    def rate_table(key: str) -> pd.DataFrame | None:
        return by_date(key)[sorted(tables[key], key=lambda t: by_length(str(t)))] if key in tables else None

    rows = prices.reset_index().rename(columns={"series": "contract"}) if len(prices) else _NO_PRICES
    rows = rows.astype({"contract": object})
    if market.expiry == "delivery" and len(rows):
        counts = rows.reindex(columns=["contract", "delivery"]).groupby("contract")["delivery"].nunique()
        if len(wrong := counts[counts != 1]):
            raise BacktesterError(
                f"{files('futures')}: give one `delivery` date for {', '.join(wrong.index)}"
            )
        rows["delivery"] = to_dates(rows.groupby("contract")["delivery"].transform("first"))
    futures = futures_table(rows.assign(date=to_dates(rows["day"])))
    bills = None
    if "bills" in tables and "series" in tables["bills"].index.names:
        read = tables.pop("bills").reindex(columns=["bid", "ask", "discount"])
        quoted = read[["bid", "ask"]].dropna().reindex(read.index).fillna({"bid": read["discount"]})
        quoted = quoted.dropna(subset="bid").reset_index()
        dates = {"date": to_dates(quoted["day"]), "maturity": to_dates(to_days(quoted["series"].tolist()))}
        bills = pd.DataFrame({**dates, "bid": quoted["bid"], "ask": quoted["ask"]})
    series = (
        {str(name): each.dropna() for name, each in by_date("series").items()} if "series" in tables else {}
    )
    curve = rate_table("bills" if "bills" in tables else "curve")
    names = {reading.key: files(reading.key) for reading in readings}
    if "overnight" in tables:
        names.setdefault("overnight", files("curve"))
    history = History(
        market,
        futures,
        series,
        curve=curve,
        curve_bid=rate_table("curve_bid"),
        overnight=rate_table("overnight"),
        bills=bills,
        files=names,
        unread_prices=tuple(each for reading in readings for each in reading.unread_prices),
        auctions=by_date("auctions") if "auctions" in tables else None,
    )
    if curve is not None and history.curve_bid is not None:
        spreads = (curve - history.curve_bid).to_numpy()
        if (spreads < 0).sum() > (spreads >= 0).sum():
            raise BacktesterError(
                f"{files('curve_bid')}: most bids are above the offers in {files('curve')}; are the two "
                "swapped?"
            )
    cash, traded = history.cash_days(), to_days(futures["date"])
    if len(cash) and len(traded) and not np.isin(traded, cash).any():
        raise BacktesterError(
            f"the cash quotes and the futures do not overlap on any date: {files(history.cash_key)} has "
            f"{span(cash)}, and {files('futures')} has {span(traded)}"
        )
    return history
