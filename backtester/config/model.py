"""The config's keys."""

from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from backtester.authoring.strategy import Strategy
from backtester.carry.convexity import Convexity
from backtester.carry.sheet import Hedging
from backtester.config.market_entries import (
    ConfiguredMarket,
    Data,
    Horizon,
    MarketEntry,
    Quotes,
    Sources,
    named_or_written,
)
from backtester.config.market_spec import MarketSpec
from backtester.config.uses import checked_use, label_of
from backtester.conventions.costs import Costs
from backtester.conventions.days import LAST_DATE, to_day
from backtester.conventions.errors import Key
from backtester.conventions.settings import Date, OneOrMore, Settings
from backtester.conventions.tenors import is_long
from backtester.engine.context import OnEnd
from backtester.engine.risk import Risk
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.timing import OpenTime
from backtester.studies.study import StudyOptions

_PAPERS: dict[str, dict[str, Any]] = {
    "interpolation": {"method": "linear", "doubt_sd": 0.0},
    "convexity": {"model": "none"},
}
_TERM_SWAPS_HORIZON = "10Y"
"""As far as Eurodollars were listed."""
_Block = TypeVar("_Block", bound=Settings)


class Period(Settings):
    """Bounds the signals."""

    start: Date | None = None
    end: Date | None = None
    on_end: OnEnd = "close_bare_futures"
    """For trades open at the end: close only bare futures; or hold, manage or unwind them all."""

    @property
    def bare_until(self) -> int:
        """The last day on which bare futures may be held."""
        return to_day(self.end if self.end and self.on_end == "close_bare_futures" else LAST_DATE)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"it starts on {self.start}, after its end on {self.end}")
        return self


class StrategyEntry(Settings):
    """One strategy to run, with its parameters."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    use: Annotated[Any, PlainValidator(checked_use), WithJsonSchema({"type": "string"})]
    """A local, bundled or installed name, file.py:Class, or module:Class."""
    name: str | None = Field(None, min_length=1, max_length=200)
    """What the results call it. By default, `use`."""
    params: dict[str, Any] = Field(default_factory=dict)
    market: str | None = None
    """The entry of `markets` that it trades. By default, the first."""

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"use": value} if isinstance(value, str | type | Strategy) else value

    @field_validator("name")
    @classmethod
    def _fits_a_cell(cls, name: str | None) -> str | None:
        """A table's cell cannot hold a null, so two names could come back from it as one."""
        if name is not None and "\0" in name:
            raise ValueError(f"{name!r} has a null character; give a name of ordinary text")
        return name

    @property
    def label(self) -> str:
        return self.name or label_of(self.use)


class WalkForward(Settings):
    """Chooses a point on one window, trades it on the next, and steps on."""

    train_months: int = Field(ge=1, le=1200)
    """The window on which parameters are chosen; the first such window, if it expands."""
    test_months: int = Field(ge=1, le=1200)
    """The window then traded, and the step."""
    window: Literal["rolling", "expanding"] = "rolling"
    objective: Literal["dealable_pnl", "pnl", "sharpe", "clean_pnl"] = "dealable_pnl"
    """As a sweep's, with open hedges at what they lock in; or the Sharpe ratio on paper."""


def _values_to_try(values: Any) -> Any:
    """From Python, an axis may be a range or an array."""
    if isinstance(values, range):
        return list(values)
    if isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex):
        return values  # one dated series, for a key under `data`
    return (
        values.tolist()
        if isinstance(values, np.ndarray | pd.Index | pd.Series) and values.dtype.kind in "biuf"
        else values
    )


_Axis = Annotated[list[Any], OneOrMore, BeforeValidator(_values_to_try), Field(min_length=1)]


class Sweep(Settings):
    """A grid of backtests, for `backtester sweep`."""

    grid: dict[str, _Axis] = Field(min_length=1)
    """The values to try for each dotted config key. A strategy's parameter is strategies.NAME.params.KEY."""
    objective: Literal["dealable_pnl", "pnl", "clean_pnl"] = "dealable_pnl"
    """What could have been dealt; the trading P&L on paper; or that without the trades on suspect quotes."""
    walk_forward: WalkForward | None = None
    time_limit_seconds: float | None = Field(None, gt=0, le=1_000_000)
    """A point that runs for longer is stopped, and recorded as failed."""


class Config(Settings):
    """A backtest, a sweep or a study."""

    market: MarketSpec | None
    """A built-in market's name, or a mapping that defines another."""
    data: Data | None
    markets: dict[str, MarketEntry] | None = Field(None, min_length=1, max_length=100)
    """Several markets by name, in place of `market` and `data`. The first is the default."""
    account: Literal["separate", "shared"] = "separate"
    """With shared, all the strategies have one capital, margin and set of limits."""
    horizon: Horizon = "1Y"
    """How far ahead swaps are read. By default it is 10Y for `data.swaps`, and for their `discount`."""
    period: Period = Period()
    price: Literal["open", "close"] = "close"
    """The futures price on which strategies run."""
    open_time: OpenTime | None = None
    """When the futures open. By default before the fixing, unless the market's own terms say otherwise."""
    execution: Literal["same_quote", "next_quote"] = "same_quote"
    quotes: Quotes = "live"
    """With live, no trade is opened on a dead quote. With all, every row is dealt on."""
    hedge: Hedging = "spot_swaps"
    """Two overnight index swaps from spot, within a year; or always one over the contract's period."""
    discount: str | None = None
    """The entry of `markets` whose curve of overnight index swaps discounts `data.swaps`."""
    costs: Costs = Costs()
    interpolation: Interpolation = Interpolation()
    convexity: Convexity = Convexity()
    risk: Risk = Risk()
    strategies: Annotated[tuple[StrategyEntry, ...], OneOrMore] = ()
    positions: Sources = ()
    """What is already held: date, contract, contracts and price; or kind, amount, start, end and rate."""
    sweep: Sweep | None = None
    study: StudyOptions = StudyOptions()

    _built_in = field_validator("market", mode="before")(named_or_written)

    @model_validator(mode="before")
    @classmethod
    def _one_market_or_several(cls, values: Any) -> Any:
        """`market` and `data` are required, unless there are `markets`."""
        has_markets = isinstance(values, dict) and "markets" in values
        return {"market": None, "data": None} | values if has_markets else values

    @property
    def by_market(self) -> dict[str, ConfiguredMarket]:
        """Its one market, or each entry of `markets`, by name."""
        if self.markets:
            return {
                name: self._configured(name, each, ("markets", name)) for name, each in self.markets.items()
            }
        assert self.market is not None
        assert self.data is not None
        only = MarketEntry.model_construct(market=self.market, data=self.data)
        return {self.market.name: self._configured(self.market.name, only, ())}

    @property
    def first_market(self) -> ConfiguredMarket:
        """The default for strategies and commands, whose overnight rate is the one that cash earns."""
        return next(iter(self.by_market.values()))

    @property
    def currency(self) -> str:
        return self.first_market.spec.currency

    def on_the_papers_terms(self) -> Self:
        """With the papers' assumptions in place of the defaults, wherever the config does not say."""
        markets = self.markets and {name: _as_the_papers(each) for name, each in self.markets.items()}
        return _as_the_papers(self).model_copy(update={"markets": markets, "quotes": "all"})

    def _discount_of(self, entry: MarketEntry) -> str | None:
        return entry.discount or (self.discount if entry.data.swaps else None)

    def _horizon_of(self, name: str, entry: MarketEntry) -> str:
        """Nobody gives swaps for their first year alone."""
        if entry.horizon or "horizon" in self.model_fields_set:
            return entry.horizon or self.horizon
        discounts_swaps = name in map(self._discount_of, (self.markets or {}).values())
        return _TERM_SWAPS_HORIZON if entry.data.swaps or discounts_swaps else self.horizon

    def _configured(self, name: str, entry: MarketEntry, block: Key) -> ConfiguredMarket:
        costs = entry.costs.laid_over(self.costs) if entry.costs else self.costs
        index, horizon = entry.market.futures_market().index, self._horizon_of(name, entry)
        convexity = entry.convexity or self.convexity
        has_swaps = index.curve == "swap" or bool(entry.data.swaps)  # only those are read beyond a year
        return ConfiguredMarket(
            name,
            entry.market,
            entry.data,
            horizon,
            entry.quotes or self.quotes,
            entry.hedge or self.hedge,
            self._discount_of(entry),
            costs.over(entry.market.costs),
            (entry.interpolation or self.interpolation).for_index(index),
            convexity.with_defaults(has_swaps and is_long(horizon)),
            block,
            frozenset(entry.model_fields_set),
        )


def _as_the_papers(block: _Block) -> _Block:
    update = {}
    for key, papers in _PAPERS.items():
        if (own := getattr(block, key)) is not None:
            update[key] = own.model_copy(
                update=papers | own.model_dump(include=set(papers), exclude_unset=True)
            )
    return block.model_copy(update=update)
