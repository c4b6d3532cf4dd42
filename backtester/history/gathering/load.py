"""The config's `data` block, read into a `History`."""

import glob
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from backtester.conventions.days import span, to_dates, to_days
from backtester.conventions.errors import BacktesterError, ConfigError, Key, SeveralErrors, suggest
from backtester.conventions.markets import FuturesMarket
from backtester.conventions.tenors import ONE_YEAR_MONTHS, by_length, in_years
from backtester.history.gathering.merging import merge, refuse_lone_rows, whole_days
from backtester.history.gathering.overnight import dated_by_night, evening_fixings_until, sort_overnight_rates
from backtester.history.gathering.periods import dated_when_complete, fixings_among
from backtester.history.gathering.prices import as_discount_rates, as_prices, refuse_crossed_bills
from backtester.history.gathering.sessions import row_days
from backtester.history.gathering.units import check_fixings, in_percent
from backtester.history.gathering.zero_rates import LOG_GROWTH, as_log_growth, par_rates
from backtester.history.readers.one_file import layouts_in
from backtester.history.readers.parser import Quotes, parse
from backtester.history.readers.source import MOST_FAULTS, Reading, Source
from backtester.history.readers.tables import Slot
from backtester.marketdata.tables import History, futures_table

MAX_FILES = 5_000
_RATE_KEYS = ("curve", "curve_bid", "swaps", "overnight", "bills", "auctions")


def read_history(
    market: FuturesMarket,
    sources: Mapping[str, Sequence[Source]],
    folder: Path,
    named_at: Mapping[str, Key] | None = None,
    *,
    horizon_months: int = ONE_YEAR_MONTHS,
    needs_volume: bool = False,
) -> tuple[History, list[Reading]]:
    """`sources` is by data key, with the user's own as `series.NAME`. Raises every file's faults at once.

    `named_at` has the config's own key for each of those, for the error about a file that is not there.
    """
    readings: list[Reading] = []
    errors: list[BacktesterError] = []

    def gather(key: str) -> list[Quotes]:
        found, slot = [], Slot(key, market, horizon_months, needs_volume)
        for number, source in enumerate(sources.get(key, ())):
            for path in source.path:
                try:
                    locations = [path] if isinstance(path, pd.DataFrame) else files_at(path, folder)
                except (BacktesterError, OSError, RuntimeError, ValueError) as error:
                    errors.append(ConfigError((named_at or {}).get(key, ()), str(error), path))
                    continue
                for location in locations:
                    readings.append(Reading(key, shown_name(location, key, folder), source_number=number))
                    found += _read(location, source, readings[-1], slot)
        refuse_lone_rows(found)
        for reading in (each for each in readings if each.key == key and each.long_tenors):
            reading.note(left_out := _left_out(reading, slot))
            if not found:
                reading.fault("", f"has no rates by tenor to use: {left_out}")
        return found

    futures = [each for each in map(as_prices, gather("futures")) if len(each.rows)]
    prices = merge(list(map(whole_days, futures)))
    front_pct = (100 - prices.reindex(columns=["close"])["close"]).groupby(level="day").median()
    by_key = {key: [as_log_growth(in_percent(each, front_pct)) for each in gather(key)] for key in _RATE_KEYS}
    refuse_crossed_bills(by_key["bills"])
    by_key |= {key: list(map(as_discount_rates, by_key[key])) for key in ("bills", "auctions")}
    if len({each.figures.field == "value" for each in by_key["bills"]}) > 1:
        by_key["bills"][0].table.fault("bills by tenor and bills by maturity cannot be mixed")
    sort_overnight_rates(by_key, market.index)
    by_key["overnight"] = [dated_by_night(each, market.index) for each in by_key["overnight"]]
    for each in by_key["overnight"]:
        check_fixings(each)
    series = [each for key in sources if key.startswith("series.") for each in gather(key)]
    by_key["series"] = dated_when_complete(series)
    tables = {key: merge(quotes) for key, quotes in by_key.items() if quotes}
    for reading in readings:
        faults = list(dict.fromkeys(reading.faults))
        if len(faults) > MOST_FAULTS:
            faults[MOST_FAULTS:] = [f"{reading.file}: and more faults"]
        errors += map(BacktesterError, faults)
    if errors:
        raise SeveralErrors(errors)
    history = replace(
        _assemble(market, prices, tables, readings),
        horizon_months=horizon_months,
        evening_fixings_until=evening_fixings_until(by_key["overnight"]),
        fixing_series=fixings_among(series),
    )
    _check_against_each_other(history)
    return history, readings


def _read(location: Path | pd.DataFrame, source: Source, reading: Reading, slot: Slot) -> list[Quotes]:
    layouts, found = layouts_in(location, source, reading, slot), []
    for layout in layouts:
        found += parse(layout, row_days(layout.table, layout.date_form)) if layout.date_form else []
    if layouts and not (found or reading.faults):
        reading.fault("", f"has no figures to read in {layouts[0].in_words()}")
    return found


def _left_out(reading: Reading, slot: Slot) -> str:
    tenors = ", ".join(map(in_years, sorted(reading.long_tenors, key=by_length)))
    if slot.kind != "swap":
        return f"only swaps are read beyond a year, which leaves out {tenors}"
    return f"the horizon of {in_years(f'{slot.horizon_months}M')} leaves out {tenors}"


def shown_name(location: Path | pd.DataFrame, key: str, folder: Path) -> str:
    if isinstance(location, pd.DataFrame):
        return f"the {key} DataFrame"
    return (location.relative_to(folder) if location.is_relative_to(folder) else location).as_posix()


def files_at(pattern: str, folder: Path) -> list[Path]:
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


def _assemble(
    market: FuturesMarket, prices: pd.DataFrame, tables: dict[str, pd.DataFrame], readings: list[Reading]
) -> History:
    """Puts the merged quotes into the plain layouts."""
    keys = dict.fromkeys(each.key for each in readings)
    files = {key: ", ".join([each.file for each in readings if each.key == key][:3]) for key in keys}
    if "overnight" in tables:
        files.setdefault("overnight", files.get("curve", ""))
    rows = prices.reset_index().rename(columns={"series": "contract"}).astype({"contract": object})
    if market.expiry == "delivery":
        deliveries = rows.reindex(columns=["contract", "delivery"]).groupby("contract")["delivery"]
        if wrong := ", ".join(deliveries.nunique().loc[lambda counts: counts != 1].index):
            raise BacktesterError(f"{files['futures']}: give one date, in a column `delivery`, for {wrong}")
        rows["delivery"] = to_dates(deliveries.transform("first"))
    by_date = {key: _by_date(key, table["value"]) for key, table in tables.items() if "value" in table}
    for key in (key for key, table in tables.items() if LOG_GROWTH in table):
        par = par_rates(_by_date(key, tables[key][LOG_GROWTH].dropna()), market.index)
        both = by_date[key].combine_first(par) if key in by_date else par
        by_date[key] = both.reindex(columns=sorted([str(tenor) for tenor in both], key=by_length))
    return History(
        market,
        futures_table(rows.assign(date=to_dates(rows["day"]))),
        {str(name): each.dropna() for name, each in by_date.get("series", {}).items()},
        curve=by_date.get("bills", by_date.get("curve")),
        curve_bid=by_date.get("curve_bid"),
        swaps=by_date.get("swaps"),
        overnight=by_date.get("overnight"),
        bills=_by_maturity(tables["bills"]) if "bills" in tables.keys() - by_date.keys() else None,
        files=files,
        unread_prices=tuple(each for reading in readings for each in reading.unread_prices),
        auctions=by_date["auctions"].set_axis(["rate"], axis=1) if "auctions" in by_date else None,
    )


def _by_date(key: str, values: "pd.Series[float]") -> pd.DataFrame:
    """A column for each series. Tenors go in order of length."""
    wide = values.unstack()
    names = sorted(map(str, wide), key=str if key == "series" else by_length)
    return pd.DataFrame(wide[names].to_numpy(), pd.DatetimeIndex(to_dates(wide.index), name="date"), names)


def _by_maturity(bills: pd.DataFrame) -> pd.DataFrame:
    """A bill's bid and ask where it has both, and otherwise its one quote as the bid."""
    read = bills.reindex(columns=["bid", "ask", "discount"])
    quoted = read[["bid", "ask"]].dropna().reindex(read.index).fillna({"bid": read["discount"]})
    quoted = quoted.dropna(subset="bid").reset_index()
    dates = {"date": to_dates(quoted["day"]), "maturity": to_dates(to_days(quoted["series"].tolist()))}
    return pd.DataFrame({**dates, "bid": quoted["bid"], "ask": quoted["ask"]})


def _check_against_each_other(history: History) -> None:
    files, cash, traded = history.files, history.cash_days(), to_days(history.futures["date"])
    if history.curve is not None and history.curve_bid is not None:
        spreads = (history.curve - history.curve_bid).to_numpy()
        if (spreads < 0).sum() > (spreads >= 0).sum():
            cause = f"most bids are above the offers in {files.get('curve')}; are the two swapped?"
            raise BacktesterError(f"{files['curve_bid']}: {cause}")
    if history.swaps is not None:
        fixing = f"{history.term_months}M"
        if not pd.DataFrame(history.curve).reindex(history.swaps.index, columns=[fixing]).count().item():
            cause = f"the swaps reset on {fixing}, which {files.get('curve')} has on none of their dates"
            raise BacktesterError(f"{files['swaps']}: {cause}")
    if len(cash) and len(traded) and not np.isin(traded, cash).any():
        raise BacktesterError(
            f"the cash quotes and the futures do not overlap on any date: {files.get(history.cash_key)} has "
            f"{span(cash)}, and {files['futures']} has {span(traded)}"
        )
