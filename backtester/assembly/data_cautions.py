"""What any job says about the limits of its config and its files, whatever its period."""

from collections.abc import Iterable, Iterator
from itertools import chain

from backtester.assembly.dataset import Dataset
from backtester.assembly.market_histories import MarketHistory
from backtester.config.market_entries import ConfiguredMarket
from backtester.config.market_spec import MarketSpec
from backtester.config.model import Config
from backtester.conventions.closures import BANKS_OF, NAMED
from backtester.conventions.tenors import ONE_YEAR_MONTHS, by_length, in_years
from backtester.marketdata.tables import History


def data_cautions(config: Config, dataset: Dataset) -> list[str]:
    """The warnings that follow from the config and its files alone, whatever the job."""
    found = list(dict.fromkeys(warning for reading in dataset.readings for warning in reading.warnings))
    for name, market in config.by_market.items():
        own = dataset.markets[name]
        about = (
            _about_calendars(market.spec),
            _about_treatment(market, own),
            _about_horizon(market, own.original),
        )
        found += of_market(market, *about)
    return [*found, *dataset.wrong_files.warnings]


def of_market(market: ConfiguredMarket, *warnings: Iterable[str]) -> list[str]:
    """With the market's name in front, if it is an entry of `markets`."""
    return [f"Market {market.name}: " * bool(market.block) + each for each in chain(*warnings)]


def _about_horizon(market: ConfiguredMarket, history: History) -> Iterator[str]:
    if market.horizon_months == ONE_YEAR_MONTHS or history.curve is None:
        return
    longest = str(history.curve.columns[-1])
    if history.market.index.curve != "swap":
        yield f"The horizon is {market.horizon}, but only a curve of swaps is read beyond a year."
    elif by_length(longest) < by_length(market.horizon):
        yield (
            f"The horizon is {market.horizon}, but the longest tenor within it is {in_years(longest)}, so no "
            "contract that ends later is priced."
        )


def _about_calendars(spec: MarketSpec) -> Iterator[str]:
    for name in dict.fromkeys((spec.calendar, spec.value_calendar, spec.exchange_calendar)):
        if name in BANKS_OF:
            yield (
                f"The calendar {name} is a country code, and is taken as the bank calendar {BANKS_OF[name]}. "
                "Write that name to confirm it."
            )
        elif name is not None and name not in NAMED:
            yield (
                f"The calendar {name} is a country code, and has only the public holidays. Banks often close "
                "on other days too: list those in market.holidays."
            )


def _about_treatment(market: ConfiguredMarket, history: MarketHistory) -> Iterator[str]:
    if changed := len(history.audit.changes):
        yield (
            f"data.suspect: {history.treatment} changed {changed:,} values with hindsight. "
            "`backtester check` lists them."
        )
    if market.interpolation.extrapolate:
        yield (
            "interpolation.extrapolate prices dates beyond the curve on its first or last rate, which nobody "
            "quoted, so a gap there may be only the curve's slope. A trade on such a rate is flagged "
            "`extrapolated`."
        )
