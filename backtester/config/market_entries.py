"""The markets of a config, each with its data and with the settings that apply to it."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, field_validator

from backtester.carry.convexity import Convexity
from backtester.carry.sheet import Hedging
from backtester.config.market_spec import MarketSpec, built_in_spec
from backtester.conventions.costs import Costs
from backtester.conventions.errors import Key, suggest
from backtester.conventions.markets import MARKETS
from backtester.conventions.settings import OneOrMore, Settings
from backtester.conventions.tenors import ONE_YEAR_MONTHS, Tenor
from backtester.history.audit import Treatment
from backtester.history.readers.detection import BY_HEADING
from backtester.history.readers.source import Source
from backtester.history.simulation import Simulation
from backtester.marketdata.interpolation import Interpolation

Sources = Annotated[tuple[Source, ...], OneOrMore]
Quotes = Literal["live", "all"]
DATA_KEYS = ("futures", "curve", "curve_bid", "swaps", "overnight", "bills", "auctions")
_LONGEST_HORIZON_MONTHS = 50 * ONE_YEAR_MONTHS


def named_or_written(market: Any) -> Any:
    """Lets a built-in market's name stand for its mapping, alone or as the `name` of a few changes to it."""
    if isinstance(market, dict) and "symbol" not in market and str(market.get("name")) in MARKETS:
        return dict(built_in_spec(market["name"])) | market
    if market is None or isinstance(market, dict | MarketSpec):
        return market
    if not isinstance(market, str) or market not in MARKETS:
        raise ValueError(f"unknown market {market!r}. {suggest(market, MARKETS)}")
    return built_in_spec(market)


def _a_horizon(value: Any) -> str:
    text = str(value).strip().upper()
    try:
        tenor = Tenor.parse(text)
    except ValueError:
        tenor = None
    if tenor is None or tenor.unit != "M" or not ONE_YEAR_MONTHS <= tenor.size <= _LONGEST_HORIZON_MONTHS:
        raise ValueError(f"expected months or years from 1Y to 50Y, such as 18M or 5Y, but found {value!r}")
    return text


Horizon = Annotated[str, BeforeValidator(_a_horizon)]


class Data(Settings):
    """A market's prices and rates.

    Each source is a path, a glob, a mapping of `path` and reading options, or a list of those. In Python a
    DataFrame may stand for a path. The layouts below are the plain ones, with rates in percent.
    """

    futures: Sources = ()
    """`date, contract, close`; optional `open, high, low, volume`; and `delivery` for bill futures."""
    curve: Sources = ()
    """Deposit offers, or the mids of overnight index swaps:

    `date`, then a column a tenor, as `ON`, `1W`, `3M` or `2Y`.
    """
    curve_bid: Sources = ()
    """Deposit bids, laid out as `curve`. They take the place of the spreads."""
    swaps: Sources = ()
    """Par mids of swaps against a deposit market's own fixing, laid out as `curve`."""
    overnight: Sources = ()
    """Overnight fixings, known the next morning:

    `date, ON`. Without it the curve's overnight column is used; with neither, cash earns nothing.
    """
    bills: Sources = ()
    """Discount rates, in place of `curve` for a future on bills.

    It has `date, maturity, bid, ask`; or one quote, the bid, by `maturity` or by tenors such as `13W`.
    """
    auctions: Sources = ()
    """The 13-week bill's high discount rate, to which `tbf3` settles:

    `date, rate`, or the Treasury's own file.
    """
    series: dict[str, Sources] = Field(default_factory=dict)
    """Your own dated numbers, for `market.series`: a source for each name, or one whose headings name them.
    """
    suspect: Treatment = "keep"
    """What to do with the quotes that the audit suspects.

    `repair` moves a spike by the day's median change from its previous quote, and drops the other kinds. Both
    it and `drop` use hindsight, list each value in `changes.csv`, and leave a final fixing alone.
    """
    simulated: bool = False
    """Labels every output as simulated. So does a file whose name begins with `simulated`."""
    simulate: Simulation | None = None
    """Makes a simulated market, in place of files."""

    @field_validator("series", mode="before")
    @classmethod
    def _named_by_heading(cls, series: Any) -> Any:
        """A source may stand in place of the mapping."""
        return series if isinstance(series, dict) else {BY_HEADING: series}

    @property
    def sources(self) -> dict[str, tuple[Source, ...]]:
        named = {key: getattr(self, key) for key in DATA_KEYS if getattr(self, key)}
        return named | {f"series.{name}": sources for name, sources in self.series.items()}


class MarketEntry(Settings):
    """One of several markets. A setting that it leaves out is the one at the top of the config."""

    market: Annotated[MarketSpec, BeforeValidator(named_or_written)]
    """A built-in market's name, or a mapping that defines another."""
    data: Data
    """As at the top. An entry may have futures and no curve, or a curve and no futures."""
    horizon: Horizon | None = None
    """How far ahead its curve is read."""
    quotes: Quotes | None = None
    """Whether dead quotes are set aside."""
    hedge: Hedging | None = None
    """Which overnight index swaps hedge one future."""
    discount: str | None = None
    """The entry whose curve of overnight index swaps discounts its `data.swaps`."""
    costs: Costs | None = None
    """Each key that it gives replaces that key at the top."""
    interpolation: Interpolation | None = None
    """It takes the place of the one at the top, whole."""
    convexity: Convexity | None = None
    """It takes the place of the one at the top, whole."""


class ConfiguredMarket(NamedTuple):
    """One market of a config, however that was written, with every setting filled in."""

    name: str
    """Its name under `markets`; or its own name, in a config with one `market`."""
    spec: MarketSpec
    data: Data
    horizon: str
    quotes: Quotes
    hedge: Hedging
    discount: str | None
    costs: Costs
    """With the market's defaults in any blanks."""
    interpolation: Interpolation
    convexity: Convexity
    block: Key
    """The keys that lead to its `market` and `data`; none, if they stand at the top."""
    own_keys: frozenset[str]
    """Those that it gives in that block."""

    @property
    def horizon_months(self) -> int:
        return Tenor.parse(self.horizon).size

    @property
    def has_futures(self) -> bool:
        return bool(self.data.futures or self.data.simulate)

    def key(self, name: str, *inner: str) -> Key:
        """Where one of its settings was written, for a message."""
        return (*self.block, name, *inner) if name in self.own_keys else (name, *inner)
