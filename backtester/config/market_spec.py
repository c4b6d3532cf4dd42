"""A market as a config writes it: one flat mapping for both the future and its rate."""

from dataclasses import fields, replace
from functools import cache
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from backtester.conventions import closures
from backtester.conventions.costs import CostLevels
from backtester.conventions.indices import CurveKind, DayCount, RateIndex
from backtester.conventions.markets import MARKETS, USUAL_COSTS, ExpiryRule, FuturesMarket, SettlementRule
from backtester.conventions.settings import Date, Settings

_EXPIRY_RULES: dict[SettlementRule, tuple[ExpiryRule, ...]] = {
    "term_fixing": ("third_wednesday",),
    "compounded": ("period_end", "month_end"),
    "mean": ("period_end", "month_end"),
    "delivery": ("delivery",),
    "auction": ("auction",),
}
_CURVE_KINDS: dict[SettlementRule, CurveKind] = {
    "term_fixing": "deposit",
    "compounded": "swap",
    "mean": "swap",
    "delivery": "bill",
    "auction": "bill",
}
"""The mapping does not say how its curve is quoted, since each settlement rule is hedged on one kind."""
_FINER_POINTS = {"tick", "tick_halved_on", "factor_decimals"}


class MarketSpec(Settings):
    """A futures contract's terms and its cash market's conventions.

    To change a built-in market, give its `name` and the keys that differ: `{name: tbill, spot_days: 1}`.
    """

    name: str = Field(min_length=1, max_length=60)
    """What the results call it."""
    symbol: str = Field(pattern=r"^[A-Z][A-Z0-9]{0,5}$")
    """The start of each contract's name: ED in EDZ1987."""
    aliases: tuple[str, ...] = ()
    """Other symbols that data files use for it."""
    currency: str = Field(pattern=r"^[A-Z]{3}$")
    """Three capitals, such as USD."""
    bp_value: float = Field(ge=0.01, le=1e6)
    """Money a contract for a move of 0.01 in the price. The books are in cents, so it is at least one."""
    tick: float | None = Field(None, gt=0, le=1)
    """The least move of the price, in which `costs.futures_spread_ticks` counts."""
    tick_halved_on: Date | None = None
    """Before this date the tick was twice as large."""
    day_count: DayCount = "act/360"
    """How interest is counted."""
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
    lone_bill_quote: Literal["bid", "mid"] = "bid"
    """What a bill's quote is, where the data has only one for it."""
    settlement: SettlementRule
    """To a term fixing; to overnight fixings, compounded or averaged; or to a bill's delivery or auction."""
    expiry: ExpiryRule
    """What the last trading day counts back from.

    A term fixing has `third_wednesday`. An overnight rate has `month_end`, or `period_end` if its period
    joins two third Wednesdays.
    """
    expiry_days: int = Field(ge=0, le=10)
    """Business days from the last trading day to that date.

    A month's last business day is 1. For `auction`, they are calendar days before the third Wednesday.
    """
    period_months: int = Field(3, ge=1, le=12)
    """The length of the deposit, or of the reference period."""
    cycle: Literal["quarterly", "monthly"] = "quarterly"
    """The months that ranks count, in a file by rank. Named serial months are always accepted."""
    decimals: int = Field(4, ge=0, le=8)
    """The final rate, in percent, is rounded to this many places."""
    ties: Literal["up", "down"] = "up"
    """Which way it is rounded from exactly halfway."""
    factor_decimals: int | None = Field(None, ge=4, le=10)
    """For a compounded rate: each day's growth is first rounded to this many places, as ICE does."""
    first_expiry: Date | None = None
    """No contract expired earlier, so ranks count from here."""
    last_expiry: Date | None = None
    """Contracts that expire later never settled to this rate, and get no signal."""
    credit_premium_from: Date | None = None
    """Since when term deposits have paid for bank credit. The verdict judges the two eras apart."""
    late_opens_until: Date | None = None
    """Until this date the futures opened after the morning's fixings. Other opens come before them."""
    costs: CostLevels = Field(CostLevels(), validate_default=True)
    """The default costs. One that is left out is the usual one for this kind of settlement."""

    @field_validator("costs")
    @classmethod
    def _usual_where_blank(cls, costs: CostLevels, info: ValidationInfo) -> CostLevels:
        if "settlement" not in info.data:  # which has its own complaint
            return costs
        return USUAL_COSTS[info.data["settlement"]].model_copy(update=costs.model_dump(exclude_none=True))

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
    def is_built_in(self) -> bool:
        """A built-in market may be written out in full, and need not give the finer points of its terms."""
        if self.name not in MARKETS:
            return False
        built_in = dict(built_in_spec(self.name))
        left_out = {key: built_in[key] for key in _FINER_POINTS - self.model_fields_set}
        return dict(self) | left_out == built_in

    @property
    def curve_kind(self) -> CurveKind:
        return _CURVE_KINDS[self.settlement]

    def futures_market(self) -> FuturesMarket:
        """The market that this describes. One of the user's own gets an index of its own."""
        if self.is_built_in:
            return MARKETS[self.name]
        curve, written = self.curve_kind, dict(self)
        index_terms = _terms_of(RateIndex, written | {"name": f"{self.name}_rate"})
        index = RateIndex(**index_terms, curve=curve)
        like = MARKETS.get(self.name)
        if like and replace(index, name=like.index.name) == like.index:
            index = like.index  # only the future was changed, so it is still on the built-in rate
        conversion = like.conversion if like and like.symbol == self.symbol else None
        return FuturesMarket(**_terms_of(FuturesMarket, written), index=index, conversion=conversion)


@cache
def built_in_spec(name: str) -> MarketSpec:
    """A built-in market, as a config would write it out."""
    terms = vars(MARKETS[name].index) | vars(MARKETS[name])
    return MarketSpec(**{key: terms[key] for key in MarketSpec.model_fields})


def _terms_of(row: type[RateIndex | FuturesMarket], written: dict[str, Any]) -> dict[str, Any]:
    return {field.name: written[field.name] for field in fields(row) if field.name in written}
