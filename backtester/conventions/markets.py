"""Markets as rows of data. A user's YAML may hold another row."""

from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from backtester.conventions import calendars, closures
from backtester.conventions.calendars import Calendar
from backtester.conventions.costs import CostLevels
from backtester.conventions.settings import Date, Settings
from backtester.conventions.tenors import Tenor

_EXPIRY_RULES = {
    "term_fixing": ("third_wednesday",),
    "compounded": ("period_end", "month_end"),
    "mean": ("period_end", "month_end"),
    "delivery": ("delivery",),
}


class MarketSpec(Settings):
    """A futures contract's terms and its cash market's conventions."""

    name: str = Field(min_length=1, max_length=60)
    symbol: str = Field(pattern=r"^[A-Z][A-Z0-9]{0,5}$")
    """The start of each contract's name: ED in EDZ1987."""
    aliases: tuple[str, ...] = ()
    """Other symbols that data files use for it."""
    currency: str = Field(pattern=r"^[A-Z]{3}$")
    bp_value: float = Field(gt=0, le=1e6)
    """Money a contract for a move of 0.01 in the price."""
    day_count: Literal["act/360", "act/365"] = "act/360"
    calendar: str
    """The days on which the rate is fixed and cash is dealt."""
    value_calendar: str | None = None
    """A second calendar that must be open on value dates, as New York must for USD LIBOR."""
    exchange_calendar: str | None = None
    """The days on which the future trades, where they differ from `calendar`. The last day counts on it."""
    holidays: tuple[Date, ...] = ()
    """Further closed days."""
    spot_days: int = Field(2, ge=0, le=5)
    """Business days from a cash deal to its start."""
    settlement: Literal["term_fixing", "compounded", "mean", "delivery"]
    """To a term rate's fixing; to overnight fixings, compounded or averaged; or by delivering a bill."""
    expiry: Literal["third_wednesday", "period_end", "month_end", "delivery"]
    """What the last trading day counts back from. With period_end the period joins two third Wednesdays."""
    expiry_days: int = Field(ge=0, le=10)
    """Business days from the last trading day to that date. A month's last business day is 1."""
    period_months: int = Field(3, ge=1, le=12)
    """The length of the deposit, or of the reference period."""
    cycle: Literal["quarterly", "monthly"] = "quarterly"
    """The months that ranks count, in a file by rank. Named serial months are always accepted."""
    decimals: int = Field(4, ge=0, le=8)
    """The final rate, in percent, is rounded to this many places."""
    ties: Literal["up", "down"] = "up"
    first_expiry: Date | None = None
    """No contract expired earlier, so ranks count from here."""
    last_expiry: Date | None = None
    """Contracts that expire later never settled to this rate, and get no signal."""
    credit_premium_from: Date | None = None
    """Since when term deposits have paid for bank credit. The report splits its verdict here."""
    late_opens_until: Date | None = None
    """Until this date the futures opened after the morning's fixings. A run on later opens is warned."""
    costs: CostLevels = CostLevels()
    """The default costs."""

    @field_validator("calendar", "value_calendar", "exchange_calendar")
    @classmethod
    def _known_calendar(cls, name: str | None) -> str | None:
        if name is not None and name not in closures.NAMED:
            closures.closed_days(name)
        return name

    @model_validator(mode="after")
    def _rules_agree(self) -> Self:
        if self.expiry not in (allowed := _EXPIRY_RULES[self.settlement]):
            raise ValueError(f"settlement {self.settlement} needs expiry {' or '.join(allowed)}")
        return self

    @property
    def year_days(self) -> int:
        return int(self.day_count[-3:])

    @property
    def settles_to_overnight(self) -> bool:
        return self.settlement in ("compounded", "mean")

    @property
    def point_value(self) -> float:
        """Money a contract for a move of 1.00 in the price."""
        return round(self.bp_value * 100, 8)

    @property
    def bill_face(self) -> float:
        """The face that one delivered contract stands for: its basis point is on 90 days of 360."""
        return self.bp_value * 10_000 * 4

    @property
    def fixing_days(self) -> Calendar:
        return calendars.calendar(self.calendar, closed=self.holidays)

    @property
    def value_days(self) -> Calendar:
        if self.value_calendar is None:
            return self.fixing_days
        return calendars.calendar(self.calendar, self.value_calendar, closed=self.holidays)

    @property
    def trading_days(self) -> Calendar:
        return calendars.calendar(self.exchange_calendar or self.calendar, closed=self.holidays)

    def spot(self, days: Any) -> Any:
        """The start of cash dealt on a day, or on each of an array of days."""
        return self.value_days.following[self.fixing_days.shift(days, self.spot_days)]

    def deposit_end(self, starts: Any) -> Any:
        """The end of a deposit of the contract's length."""
        return self.value_days.add(starts, Tenor(self.period_months, "M"))

    def final_price(self, rate_pct: float) -> float:
        """100 less the rate, rounded in decimal as the exchange does: binary `round` misses ties."""
        steps = Decimal(f"{rate_pct:.11f}").scaleb(self.decimals)
        if self.ties == "up":
            steps = (steps + Decimal("0.5")).to_integral_value(ROUND_FLOOR)
        else:
            steps = (steps - Decimal("0.5")).to_integral_value(ROUND_CEILING)
        return float(100 - steps.scaleb(-self.decimals))


_DEPOSIT = {
    "bp_value": 25,
    "settlement": "term_fixing",
    "expiry": "third_wednesday",
    "expiry_days": 2,
    "credit_premium_from": date(2007, 8, 1),
    "costs": {"spread_bp": 12.5, "short_spread_bp": 6, "commission_bp": 1.5, "futures_fee": 28},
}
_OIS = {"currency": "USD", "expiry_days": 1, "costs": {"commission_bp": 0.25, "futures_fee": 15}}
_MONTHLY_MEAN = _OIS | {
    "bp_value": 41.67,
    "settlement": "mean",
    "expiry": "month_end",
    "period_months": 1,
    "cycle": "monthly",
    "decimals": 3,
}
_ROWS: dict[str, dict[str, Any]] = {
    "eurodollar": {
        **_DEPOSIT,
        "symbol": "ED",
        "aliases": ("GE",),
        "currency": "USD",
        "calendar": "london",
        "value_calendar": "new_york",
        "last_expiry": date(2023, 6, 30),
        "late_opens_until": date(2003, 12, 31),
    },
    "euribor": {
        **_DEPOSIT,
        "symbol": "ER",
        "aliases": ("I", "FEI"),
        "currency": "EUR",
        "calendar": "target",
        "decimals": 3,
        "ties": "down",
    },
    "tbill": {
        "symbol": "TB",
        "currency": "USD",
        "bp_value": 25,
        "calendar": "new_york",
        "spot_days": 0,
        "settlement": "delivery",
        "expiry": "delivery",
        "expiry_days": 1,
        "costs": {"futures_fee": 60},
    },
    "sofr_3m": {
        **_OIS,
        "symbol": "SR3",
        "aliases": ("SFR",),
        "bp_value": 25,
        "calendar": "us_government_securities",
        "settlement": "compounded",
        "expiry": "period_end",
        "first_expiry": date(2018, 9, 1),
    },
    "sofr_1m": {
        **_MONTHLY_MEAN,
        "symbol": "SR1",
        "aliases": ("SER",),
        "calendar": "us_government_securities",
    },
    "fed_funds": {
        **_MONTHLY_MEAN,
        "symbol": "ZQ",
        "aliases": ("FF",),
        "calendar": "federal_reserve",
        "exchange_calendar": "cme",
    },
}
MARKETS = {name: MarketSpec(name=name, **row) for name, row in _ROWS.items()}
