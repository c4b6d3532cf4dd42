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
    """The days on which trades may be opened, and what becomes of those that are open at the end.

    - `close_bare_futures`: A trade whose futures are not hedged by its own cash legs, a spread of futures
      included, is unwound on the period's last business day, so no later price reaches it. So is one whose
      cash legs fall short by a tenth, and by a whole contract. If that day lacks a quote, the strategy stops.
      Other trades run on, and their strategy is still called so that it can unwind them; its other orders are
      passed over. With no `end`, what is open when the data ends stays open.
    - `hold`: Strategies stop, and all trades run on to their ends, so later prices reach the result.
    - `manage`: A strategy runs on while it has open trades, and may only close: by an unwind, or by futures
      that take an unhedged position towards zero. Any other order is recorded as refused.
    - `unwind`: Every trade is unwound at the last day's quotes, and waiting orders lapse. If the data ends
      before `end`, they stay open. A trade that lacks a quote is tried again each day, with a warning.
    """

    start: Date | None = None
    """By default, the first day on which the data overlaps. A strategy can still look back before it."""
    end: Date | None = None
    """By default, the last such day."""
    on_end: OnEnd = "close_bare_futures"
    """What becomes of open trades, as above."""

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
    """One strategy to run. A bare name stands for `use`."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    use: Annotated[Any, PlainValidator(checked_use), WithJsonSchema({"type": "string"})]
    """A name, `file.py`, `file.py:Class` or `module:Class`.

    A name is a file in `strategies/` beside the config (or beside its `configs/` folder), then a bundled
    strategy, then an entry point in the group `backtester.strategies`. With `extends`, it is sought first
    beside the config that wrote it, then beside the one that you ran, and then beside its bases.
    """
    name: str | None = Field(None, min_length=1, max_length=200)
    """What the results call it. By default, `use`."""
    params: dict[str, Any] = Field(default_factory=dict)
    """The strategy's parameters. `--set NAME.KEY=VALUE` changes one."""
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
    """Whether the training window moves on, or keeps its first start."""
    objective: Literal["dealable_pnl", "pnl", "sharpe", "clean_pnl"] = "dealable_pnl"
    """As a sweep's, with open hedges at what they lock in; or the Sharpe ratio on paper.

    Under that, a point that makes no trade scores 0. A tie goes to the better on paper, and then to the
    earlier point.
    """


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
    """The values to try for each dotted config key, for up to 100,000 points.

    A strategy's parameter is `NAME.KEY`, or in full `strategies.NAME.params.KEY`.
    """
    objective: Literal["dealable_pnl", "pnl", "clean_pnl"] = "dealable_pnl"
    """What ranks the points.

    The first is what could have been dealt, or the rung before where that could not be tested. The others are
    the trading P&L on paper, and that without the trades on suspect quotes. A tie goes to the better on
    paper.
    """
    walk_forward: WalkForward | None = None
    """Chooses a point on one window, and trades it on the next."""
    time_limit_seconds: float | None = Field(None, gt=0, le=1_000_000)
    """A point that runs for longer is stopped, and recorded as failed.

    Starting a worker and loading the data do not count. With a limit, points always run in worker processes.
    """


class Config(Settings):
    """A backtest, a sweep or a study. It needs `market` and `data`, or `markets`, and for a backtest
    `strategies`.

    `extends` names another config to lay this one over. Mappings merge, lists replace, and `null` restores a
    default. Its paths stay relative to it.

    In the YAML, `ON` and `no` are text, `1e6` is a number, and only `true` and `false` are booleans. A
    repeated or unknown key is an error with its line. A config may have 200,000 characters, 20 levels, and
    50,000 values once its aliases are expanded, and may extend 10 deep.
    """

    market: MarketSpec | None
    """A built-in market's name, or a mapping that defines another."""
    data: Data | None
    """The files of its prices and rates, or a simulation."""
    markets: dict[str, MarketEntry] | None = Field(None, min_length=1, max_length=100)
    """Several markets by name, in place of `market` and `data`. The first is the default."""
    account: Literal["separate", "shared"] = "separate"
    """With shared, all the strategies have one capital, margin and set of limits."""
    horizon: Horizon = "1Y"
    """How far ahead a curve of swaps is read, and so which contracts are priced: up to `50Y`.

    Deposits and bills stop at a year. By default it is `10Y` for `data.swaps`, and for their `discount`.
    """
    period: Period = Period()
    """The days on which trades may be opened."""
    price: Literal["open", "close"] = "close"
    """The futures price on which strategies run.

    Bills and swaps are quoted at the close, so they give no signal at the open.
    """
    open_time: OpenTime | None = None
    """Whether the futures open after the morning's fixings.

    By default they open before, unless the market's own terms say otherwise.
    """
    execution: Literal["same_quote", "next_quote"] = "same_quote"
    """Whether an order is dealt at the prices that prompted it, or on the next day that prices it.

    It is then dealt even if the gap has gone. It lapses if it is still waiting at expiry, or if
    `risk.max_volume_pct` stops it.
    """
    quotes: Quotes = "live"
    """With live, no trade is opened on a dead quote. With all, every row is dealt on."""
    hedge: Hedging = "spot_swaps"
    """A future on an overnight rate is hedged by two swaps from spot, within a year; or always by one over
    its period.
    """
    discount: str | None = None
    """The entry of `markets` whose curve of overnight index swaps discounts `data.swaps`."""
    costs: Costs = Costs()
    """What dealing costs."""
    interpolation: Interpolation = Interpolation()
    """How a rate is found between the quoted tenors."""
    convexity: Convexity = Convexity()
    """How far a fair futures rate stands above the forward."""
    risk: Risk = Risk()
    """The capital, the margin and the limits."""
    strategies: Annotated[tuple[StrategyEntry, ...], OneOrMore] = ()
    """The strategies to run, side by side."""
    positions: Sources = ()
    """A file of what is already held. With it, `strategies` may be left out."""
    sweep: Sweep | None = None
    """A grid of backtests, for `backtester sweep`."""
    study: StudyOptions = StudyOptions()
    """Options for `backtester study`."""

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
