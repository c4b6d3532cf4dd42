"""Where some data is, how to read it, and the record of how it was read."""

import math
import os
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd
import yaml
from pydantic import ConfigDict, Field, PlainValidator, WithJsonSchema, field_validator, model_validator

from backtester.conventions.settings import OneOrMore, Settings
from backtester.history.readers.cells import folded
from backtester.marketdata.tables import UnreadPrice

MOST_FAULTS = 40
"""Of one file, that are shown."""


def _path_or_frame(value: Any) -> str | pd.DataFrame:
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_frame() if isinstance(value, pd.Series) else value.copy(deep=False)
    if not isinstance(value, str | os.PathLike) or not (path := str(value)).strip() or "\0" in path:
        raise ValueError("expected a file's path or a glob")
    return path


Location = Annotated[Any, PlainValidator(_path_or_frame), WithJsonSchema({"type": "string"})]


class Source(Settings):
    """Some files, and the options for reading them. A bare path stands for `path`."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    path: Annotated[tuple[Location, ...], OneOrMore, Field(min_length=1)]
    """A path, a glob or a list of them."""
    sheet: Annotated[tuple[str, ...], OneOrMore] = ()
    """The sheets to read. By default, each that holds series of the right kind."""
    columns: dict[str, str] = Field(default_factory=dict)
    """What a column holds, by its heading or its position from 1.

    That is a tenor, contract or rank; a role such as `date` or `close`; both, as in `EDZ1987 open`; or
    `unused`. It also renames the cells of a column of tenors or contracts.
    """
    only: Annotated[tuple[str, ...], OneOrMore] = ()
    """The series to keep, by heading, tenor or contract. `*` matches any text."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keeps the rows that have these values in these columns: `{Rate Type: SOFR}`."""
    date_format: str | None = None
    """A `strptime` format, such as `"%d/%m/%Y"`."""
    timezone: str | None = None
    """The zone whose date a time stamp falls on, and that of stamps with none, such as America/Chicago.

    By default, the date as written.
    """
    dated: Literal["as_written", "day_early", "day_late", "when_published", "period_start"] | None = None
    """How the dates stand to the days that the figures are for, where that is in doubt."""
    lag_days: int = Field(0, ge=0, le=1000)
    """For a series: it is published so many days later than the morning after its day or period ends."""
    units: Literal["percent", "decimal", "bp", "price", "yield", "discount_factor"] | None = None
    """The unit of rates, where it is in doubt.

    For futures, it says that they are given as rates. A curve may be a `discount_factor`. Bills may be a
    `price` or a bond-equivalent `yield`, and auctions a `price`; these become discount rates.
    """
    compounding: Literal["continuous", "annual"] | None = None
    """Says that a curve has zero-coupon rates, compounded so on 365 days.

    They become par rates, with any payment between two tenors discounted log-linearly.
    """
    tenor_units: Literal["years", "months", "weeks", "days"] | None = None
    """The unit of tenors written as bare numbers."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only for an extra series whose numbers look like 1,234."""
    encoding: str | None = None
    """By default UTF-8 or UTF-16, else Windows-1252."""
    repeats: Literal["first", "last"] | None = None
    """Which to keep where a date is given twice with different values."""
    contract: str | None = None
    """The contract or rank in a file that does not name it: EDZ1987, ED1."""
    roll_days_early: int = Field(0, ge=0, le=60)
    """Ranks roll the day after the last trading day, or this many business days sooner."""
    roll_days_dropped: int = Field(0, ge=0, le=15)
    """Leaves out ranked rows on this many business days before each roll, where its timing is unreliable."""
    meant: bool = False
    """Uses a file although its name, its headings or its numbers show it to be another rate or product."""

    @model_validator(mode="before")
    @classmethod
    def _bare_path(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Source) else {"path": value}

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return None if zone is None else ZoneInfo(zone).key
        except (ZoneInfoNotFoundError, OSError):
            raise ValueError(f"unknown time zone {zone!r}; write it as America/Chicago") from None

    def name_for(self, cell: str) -> str | None:
        """What `columns` calls a heading, or a cell that names a tenor or a contract."""
        return next((new.strip() for old, new in self.columns.items() if folded(old) == folded(cell)), None)

    def over(self, options: dict[str, Any]) -> "Source":
        """With these options under its own."""
        own = {key: getattr(self, key) for key in options}
        merged = {
            key: each | own[key] if isinstance(each, dict) else own[key] or each
            for key, each in options.items()
        }
        return self.model_copy(update=merged)

    def as_meant(self) -> str:
        """As a config would write it, with `meant: true` added."""
        paths = [each if isinstance(each, str) else "DATAFRAME" for each in self.path]
        options = self.model_dump(mode="json", exclude={"path"}, exclude_defaults=True)
        return _in_one_line({"path": paths if len(paths) > 1 else paths[0], **options, "meant": True})

    @staticmethod
    def option(**value: object) -> str:
        """One option as a message gives it, ready to paste."""
        return f"`{_in_one_line(value)[1:-1]}`"


def _in_one_line(value: dict[str, Any]) -> str:
    text = yaml.safe_dump(value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf)
    return text.strip()


@dataclass
class Reading:
    """How one file was understood."""

    key: str
    """The config's data key."""
    file: str
    sha256: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Signs that it holds another rate or product. They stop a job, unless its source says `meant`."""
    is_near_rate: bool = False
    """Whether it says that it holds the Federal Reserve's Eurodollar rates, which stand in for LIBOR."""
    source_number: int = 0
    """Which of the key's sources named it, from 0."""
    long_tenors: set[str] = field(default_factory=set)
    """Those that the file has, and that were left out for their length."""
    unread_prices: list[UnreadPrice] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def fault(self, place: str, cause: str) -> None:
        """`place` follows the file's name, as in ", line 7"."""
        self.faults.append(f"{self.file}{place}: {cause}")
