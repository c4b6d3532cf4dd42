"""From a checked config to a run that is ready for the clock."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from backtester.analysis.run_record import BUCKETS, LONG_BUCKETS
from backtester.assembly.contexts import run_context
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import make_strategies
from backtester.assembly.positions import OWN_DESK, given_trades
from backtester.authoring.book import Book
from backtester.authoring.market import Market
from backtester.authoring.orders import Given, Order
from backtester.authoring.strategy import Strategy
from backtester.config.model import Config
from backtester.conventions.days import LAST_DATE, to_day
from backtester.conventions.errors import ConfigError, suggest
from backtester.conventions.tenors import ONE_YEAR_MONTHS
from backtester.engine.context import RunContext
from backtester.engine.tracebacks import plugin_error
from backtester.plugins.loading import Plugin


def ready_run(
    config: Config,
    plugins: list[Plugin],
    data: Path | Dataset,
    adjusted: Callable[[RunContext], RunContext] = lambda context: context,
) -> tuple[Dataset, dict[str, RunContext], dict[str, Strategy]]:
    """The data and, by the names that the results use, each strategy's context and the strategy itself.

    `data` is the folder where the data's paths start, or the data already read. `adjusted` may change each
    context's period. The strategies are made first, so that a mistyped parameter does not wait for the files.
    """
    strategies = make_strategies(config, plugins)
    dataset = Dataset.of(config, data) if isinstance(data, Path) else data
    contexts = strategy_contexts(config, dataset, strategies, adjusted)
    return dataset, contexts, {name: strategies.get(name) or _Holder() for name in contexts}


class _Holder(Strategy):
    """Runs a desk that only holds trades of the config's `positions`."""

    def on_quote(self, market: Market, book: Book) -> Iterator[Order]:
        yield from ()


def strategy_contexts(
    config: Config,
    dataset: Dataset,
    strategies: Mapping[str, Strategy],
    adjusted: Callable[[RunContext], RunContext] = lambda context: context,
) -> dict[str, RunContext]:
    """One for each of these strategies, on its own market. Those that need the same markets share theirs.

    With all the config's strategies come those of any desks that only hold its `positions`.
    """
    context_on = cache(lambda names: adjusted(run_context(config, dataset, names)))
    contexts = {
        entry.label: context_on(_markets_of(config, place, strategies[entry.label]))
        for place, entry in enumerate(config.strategies)
        if entry.label in strategies
    }
    labels = [entry.label for entry in config.strategies]
    for desk, given in given_trades(dataset.positions, dataset.valuation(config), labels).items():
        if desk in contexts:
            contexts[desk] = _holding(contexts[desk], given)
        elif desk not in labels and len(strategies) == len(labels):
            # It needs only the market that is quoted longest, or one that it no longer holds could stop it.
            markets = dict.fromkeys(leg.market for each in given for leg in each.legs)
            longest = max(markets, key=lambda name: dataset.quotes(config, name).last_day)
            contexts[desk] = _holding(context_on((longest,)), given)
    if not contexts:
        contexts[OWN_DESK] = context_on((config.first_market.name,))
    return contexts


def _holding(context: RunContext, given: list[Given]) -> RunContext:
    """Its clock starts with any of these trades that is before the period. Those after it are left out."""
    last_day = context.last_signal_day
    if context.timing.price == "open" and (
        context.on_end == "unwind" or context.bare_until < to_day(LAST_DATE)
    ):
        last_day = min(
            last_day, context.unwind_day - 1
        )  # the period ends at that day's open, before any fill
    made = tuple(each for each in given if each.day <= last_day)
    first_day = min(context.first_day, given[0].day)
    return replace(
        context,
        given=made,
        left_out=len(given) - len(made),
        first_day=first_day,
        first_signal_day=context.first_day,
    )


def buckets_for(config: Config) -> Mapping[str, int]:
    """The buckets of months to expiry that cover the config's longest horizon."""
    longest_months = max(each.horizon_months for each in config.by_market.values())
    return LONG_BUCKETS if longest_months > ONE_YEAR_MONTHS else BUCKETS


def _markets_of(config: Config, place: int, strategy: Strategy) -> tuple[str, ...]:
    """The strategy's own market, and then any other that it says it needs."""
    entry, markets = config.strategies[place], config.by_market
    try:
        needed = strategy.markets_needed()
        needed = [needed] if isinstance(needed, str) else list(map(str, needed))
    except Exception as error:
        raise plugin_error(error, f"strategy {entry.label} failed in markets_needed") from None
    for name in needed:
        if name not in markets:
            cause = f"{entry.label} needs an entry {name!r} under `markets`. {suggest(name, markets)}"
            raise ConfigError(("strategies", place), cause)
    own = entry.market or next(iter(needed), config.first_market.name)
    return tuple(dict.fromkeys([own, *needed]))
