"""The config's keys."""

from typing import Annotated, Any, Literal, Self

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
from backtester.config.market_spec import MarketSpec, built_in_spec
from backtester.conventions.costs import Costs
from backtester.conventions.errors import suggest
from backtester.conventions.markets import MARKETS, FuturesMarket
from backtester.conventions.settings import Date, OneOrMore, Settings
from backtester.engine.context import OnEnd
from backtester.engine.risk import Risk
from backtester.history.audit import Treatment
from backtester.history.readers.source import Source
from backtester.history.simulation import Simulation
from backtester.marketdata.interpolation import Interpolation
from backtester.marketdata.timing import OpenTime
from backtester.studies.study import StudyOptions

Sources = Annotated[tuple[Source, ...], OneOrMore]
DATA_KEYS = ("futures", "curve", "curve_bid", "overnight", "bills")


class Data(Settings):
    """Each source is a path, a glob, a mapping with reading options, or a list of those."""

    futures: Sources = ()
    curve: Sources = ()
    """Deposit offers or OIS mids, by tenor."""
    curve_bid: Sources = ()
    """Deposit bids, in place of the spreads."""
    overnight: Sources = ()
    """Overnight fixings. By default, the curve's ON column."""
    bills: Sources = ()
    """Discount rates by maturity or by tenor, for a delivered contract."""
    series: dict[str, Sources] = Field(default_factory=dict)
    """Your own dated numbers, by name, for `market.series`."""
    suspect: Treatment = "keep"
    """What to do with the quotes that the audit suspects."""
    simulated: bool = False
    """Says that the files are simulated, so that every output says so."""
    simulate: Simulation | None = None
    """Makes a simulated market, in place of files."""

    @property
    def sources(self) -> dict[str, tuple[Source, ...]]:
        named = {key: getattr(self, key) for key in DATA_KEYS if getattr(self, key)}
        return named | {f"series.{name}": sources for name, sources in self.series.items()}


class Period(Settings):
    """Bounds the signals."""

    start: Date | None = None
    end: Date | None = None
    on_end: OnEnd = "hold"
    """For trades open at the end: hold them, let their strategy manage them, or unwind them."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"it starts on {self.start}, after its end on {self.end}")
        return self


def names_a_file(use: str) -> bool:
    """Whether a `use` is `file.py` or `file.py:Class`, and not a name or a module."""
    return use.endswith(".py") or use.rpartition(":")[0].endswith(".py")


def _is_strategy(value: Any) -> bool:
    return isinstance(value, Strategy) or (isinstance(value, type) and issubclass(value, Strategy))


def _usable(value: Any) -> Any:
    if (isinstance(value, str) and value.strip() and "\0" not in value) or _is_strategy(value):
        return value
    raise ValueError("expected a strategy's name, file.py:Class or module:Class")


def label_of(use: object) -> str:
    """What the results call a strategy that has no `name`: its `use` as written, or its class's name."""
    kind = type(use) if isinstance(use, Strategy) else use
    return str(getattr(kind, "__name__", kind))


class StrategyEntry(Settings):
    """One strategy to run, with its parameters."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    use: Annotated[Any, PlainValidator(_usable), WithJsonSchema({"type": "string"})]
    """A local, bundled or installed name, file.py:Class, or module:Class."""
    name: str | None = Field(None, min_length=1, max_length=200)
    """What the results call it. By default, `use`."""
    params: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, value: Any) -> Any:
        return {"use": value} if isinstance(value, str | type | Strategy) else value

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
    objective: Literal["pnl", "sharpe", "clean_pnl"] = "pnl"
    """Trading P&L with open hedges at what they lock in; its Sharpe ratio; or it without suspect trades."""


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
    objective: Literal["pnl", "clean_pnl"] = "pnl"
    """What the points are ranked by: trading P&L, or that without the trades on suspect quotes."""
    walk_forward: WalkForward | None = None
    time_limit_seconds: float | None = Field(None, gt=0, le=1_000_000)
    """A point that runs for longer is stopped, and recorded as failed."""


class Config(Settings):
    """A backtest, a sweep or a study."""

    market: MarketSpec
    """A built-in market's name, or a mapping that defines another."""
    data: Data
    period: Period = Period()
    price: Literal["open", "close"] = "close"
    """The futures price on which strategies run."""
    open_time: OpenTime | None = None
    """When the futures open. By default after_fixing, with a warning where that is in doubt."""
    execution: Literal["same_quote", "next_quote"] = "same_quote"
    costs: Costs = Costs()
    interpolation: Interpolation = Interpolation()
    convexity: Convexity = Convexity()
    risk: Risk = Risk()
    strategies: Annotated[tuple[StrategyEntry, ...], OneOrMore] = ()
    sweep: Sweep | None = None
    study: StudyOptions = StudyOptions()

    @field_validator("market", mode="before")
    @classmethod
    def _built_in(cls, market: Any) -> Any:
        if isinstance(market, dict | MarketSpec):
            return market
        if not isinstance(market, str) or market not in MARKETS:
            raise ValueError(f"unknown market {market!r}. {suggest(market, MARKETS)}")
        return built_in_spec(market)

    @property
    def futures_market(self) -> FuturesMarket:
        """The market that `market` names or describes, with its rate index."""
        return self.market.futures_market()

    def conflicts(self) -> list[tuple[tuple[str | int, ...], str]]:
        """Keys that are each valid but do not go together, with the cause."""
        data, spec = self.data, self.market
        found: list[tuple[tuple[str | int, ...], str]] = []
        curve = self.futures_market.index.curve
        delivered, deposits = curve == "bill", curve == "deposit"
        needed = [] if data.simulate else ["futures", "bills" if delivered else "curve"]
        allowed = [*needed, "overnight", *["curve_bid"] * deposits] if needed else []
        for key in DATA_KEYS:
            if key in needed and key not in data.sources:
                found.append((("data",), f"market {spec.name} needs `{key}`"))
            elif key in data.sources and key not in allowed:
                found.append(
                    (
                        ("data", key),
                        f"not used with {'`simulate`' if data.simulate else 'market ' + spec.name}",
                    )
                )
        if data.simulate and data.series:
            found.append(
                (("data", "series"), "not used with `simulate`; write the files with `backtester simulate`")
            )
        if delivered and (
            self.interpolation.method == "log_linear"
            or self.interpolation.meetings
            or self.interpolation.year_end_turn_bp
        ):
            found.append(
                (
                    ("interpolation",),
                    "bills take linear, cubic_spline or quadratic_fit, with no meetings or year-end turn",
                )
            )
        if not deposits and any(each.funding_spread_bp for each in (self.costs, *self.costs.changes)):
            found.append((("costs", "funding_spread_bp"), f"market {spec.name} has no deposits to fund"))
        labels = [entry.label for entry in self.strategies]
        repeats = [index for index, label in enumerate(labels) if label in labels[:index]]
        return [
            *found,
            *((("strategies", i), f"{labels[i]} is listed twice; give each a `name`") for i in repeats),
        ]
