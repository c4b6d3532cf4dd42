"""Futures markets as rows of data. A config may write another, which `config.market_spec` reads."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from backtester.conventions import calendars
from backtester.conventions.calendars import Calendar
from backtester.conventions.costs import CostLevels
from backtester.conventions.days import FIRST_DATE, Floats, Ints, to_day
from backtester.conventions.indices import INDICES, RateIndex
from backtester.conventions.tenors import Tenor

SettlementRule: TypeAlias = Literal["term_fixing", "compounded", "mean", "delivery", "auction"]
"""To a term fixing; to overnight fixings, compounded or averaged; by delivering a bill; or to its auction."""
ExpiryRule: TypeAlias = Literal["third_wednesday", "period_end", "month_end", "delivery", "auction"]
"""The date from which the last trading day counts back."""


class Conversion(NamedTuple):
    """What an exchange did with the contracts that would have expired after their rate had ceased."""

    announced: date
    """When the last of its terms was fixed."""
    date: date
    """After this day's settlement, each became the same month's contract of another market."""
    into_symbol: str
    price_added: float
    """The new contract was opened at the old one's settlement price, plus this."""


@dataclass(frozen=True, kw_only=True)
class FuturesMarket:
    """The terms of one listed future. `MarketSpec` explains each under its config key."""

    name: str
    symbol: str
    aliases: tuple[str, ...] = ()
    index: RateIndex
    """The rate that it settles to, on whose curve it is hedged."""
    bp_value: float
    tick: float | None = None
    tick_halved_on: date | None = None
    exchange_calendar: str | None = None
    """None where the future trades on its index's days."""
    settlement: SettlementRule
    expiry: ExpiryRule
    expiry_days: int
    period_months: int = 3
    cycle: Literal["quarterly", "monthly"] = "quarterly"
    decimals: int = 4
    ties: Literal["up", "down"] = "up"
    factor_decimals: int | None = None
    first_expiry: date | None = None
    last_expiry: date | None = None
    conversion: Conversion | None = None
    late_opens_until: date | None = None
    costs: CostLevels
    """The costs that apply where a config gives none."""

    @property
    def point_value(self) -> float:
        """Money a contract for a move of 1.00 in the price."""
        return round(self.bp_value * 100, 8)

    def tick_values(self, days: Ints) -> Floats:
        """Money a contract for one tick on each day; 0 if the market does not say what a tick is."""
        is_early = days < to_day(self.tick_halved_on or FIRST_DATE)
        return (self.tick or 0.0) * self.point_value * np.where(is_early, 2.0, 1.0)

    @property
    def bill_face(self) -> float:
        """The face that one bill contract stands for: its basis point is on 90 days of 360."""
        return self.bp_value * 10_000 * 4

    @property
    def trading_days(self) -> Calendar:
        return calendars.calendar(self.exchange_calendar or self.index.calendar, closed=self.index.holidays)

    def deposit_end(self, starts: Any) -> Any:
        """The end of a deposit of the contract's length."""
        return self.index.value_days.add(starts, Tenor(self.period_months, "M"))

    def final_price(self, rate_pct: float) -> float:
        """100 less the rate, rounded exactly as the exchange does: binary `round` misses ties."""
        units, step = int(f"{rate_pct:.11f}".replace(".", "")), 10 ** (11 - self.decimals)
        steps = (2 * units + step - (self.ties != "up")) // (2 * step)
        return float((100 * 10**self.decimals - steps) / 10**self.decimals)


_SWAP_COSTS = CostLevels(commission_bp=0.25, futures_fee=15)
_BILL_SPREAD_BP = 1
"""For a bill with no quoted ask: the 0.7 bp of Fleming, "Measuring Treasury Market Liquidity", rounded up."""
USUAL_COSTS: dict[SettlementRule, CostLevels] = {
    "term_fixing": CostLevels(
        spread_bp=12.5, short_spread_bp=6, commission_bp=1.5, futures_fee=28, swap_spread_bp=1
    ),
    "compounded": _SWAP_COSTS,
    "mean": _SWAP_COSTS,
    "delivery": CostLevels(spread_bp=_BILL_SPREAD_BP, futures_fee=60),
    "auction": CostLevels(spread_bp=_BILL_SPREAD_BP, futures_fee=15),
}
"""What each kind of future and its hedge cost, unless a config says otherwise."""
_HALF_TICKS_AT_CME = date(1998, 8, 17)
"""From this day, for the first five years of Eurodollars. The nearest had them from 1997."""

_DEPOSIT = {
    "tick": 0.005,
    "bp_value": 25.0,
    "settlement": "term_fixing",
    "expiry": "third_wednesday",
    "expiry_days": 2,
}
_OVERNIGHT = {"tick": 0.005, "expiry_days": 1}
_QUARTERLY_COMPOUNDED = _OVERNIGHT | {"bp_value": 25.0, "settlement": "compounded", "expiry": "period_end"}
_MONTHLY_MEAN = _OVERNIGHT | {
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
        "index": INDICES["usd_libor"],
        "tick_halved_on": _HALF_TICKS_AT_CME,
        "last_expiry": date(2023, 6, 30),
        "conversion": Conversion(date(2021, 3, 5), date(2023, 4, 14), "SR3", 0.26161),
        "late_opens_until": date(2003, 12, 31),
    },
    "euribor": {
        **_DEPOSIT,
        "symbol": "ER",
        "aliases": ("I", "FEI"),
        "index": INDICES["euribor"],
        "decimals": 3,
        "ties": "down",
    },
    "tbill": {
        "symbol": "TB",
        "index": INDICES["us_bills"],
        "bp_value": 25.0,
        "tick": 0.005,
        "tick_halved_on": _HALF_TICKS_AT_CME,
        "settlement": "delivery",
        "expiry": "delivery",
        "expiry_days": 1,
    },
    "tbf3": {
        "symbol": "TBF3",
        "aliases": ("TZR",),
        "index": INDICES["us_bills_next_day"],
        "bp_value": 25.0,
        "tick": 0.005,
        "settlement": "auction",
        "expiry": "auction",
        "expiry_days": 2,
        "cycle": "monthly",
        "decimals": 3,
    },
    "sofr_3m": {
        **_QUARTERLY_COMPOUNDED,
        "symbol": "SR3",
        "aliases": ("SFR",),
        "index": INDICES["sofr"],
        "first_expiry": date(2018, 9, 1),
    },
    "sofr_1m": {**_MONTHLY_MEAN, "symbol": "SR1", "aliases": ("SER",), "index": INDICES["sofr"]},
    "fed_funds": {
        **_MONTHLY_MEAN,
        "symbol": "ZQ",
        "aliases": ("FF",),
        "index": INDICES["fed_funds"],
        "tick_halved_on": date(1995, 10, 20),
        "exchange_calendar": "cme",
    },
    "sonia_3m": {**_QUARTERLY_COMPOUNDED, "symbol": "SO3", "index": INDICES["sonia"], "factor_decimals": 8},
    "estr_3m": {
        **_QUARTERLY_COMPOUNDED,
        "symbol": "ER3",
        "index": INDICES["estr"],
        "tick": 0.0025,
        "factor_decimals": 8,
        "decimals": 5,
        "ties": "down",
    },
}
MARKETS = {
    name: FuturesMarket(name=name, costs=USUAL_COSTS[row["settlement"]], **row) for name, row in _ROWS.items()
}
