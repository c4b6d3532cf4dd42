"""Keys that are each valid, but do not go together."""

import re
from collections.abc import Iterator

from backtester.analysis.run_record import PORTFOLIO
from backtester.config.market_entries import DATA_KEYS, ConfiguredMarket
from backtester.config.model import Config
from backtester.conventions.errors import ConfigError, Key, suggest
from backtester.conventions.term_swaps import FIXED_SIDES
from backtester.history.readers.source import Source
from backtester.history.simulation import RATE_KEYS


def conflicts(config: Config) -> list[ConfigError]:
    found = list(_beside_markets(config))
    for market in config.by_market.values():
        found += [*_in_data(market), *_in_settings(market), *_in_simulation(market, config)]
        found += _about_swaps(market, config)
    return [
        *found,
        *_unused_at_the_top(config),
        *_between_markets(config),
        *_in_strategies(config),
        *_in_margins(config),
    ]


def _beside_markets(config: Config) -> Iterator[ConfigError]:
    for key in ("market", "data") if config.markets else ():
        if getattr(config, key) is not None:
            yield ConfigError((key,), f"not used with `markets`, where each entry has its own `{key}`")
    for name in config.markets or ():
        if not re.fullmatch(r"[^\s.=]([^.=]{0,58}[^\s.=])?", name):
            yield ConfigError(("markets", name), "name a market with up to 60 characters, and no dot or =")


def _in_data(market: ConfiguredMarket) -> Iterator[ConfigError]:
    data, name, curve = market.data, market.spec.name, market.spec.curve_kind
    cash_key = "bills" if curve == "bill" else "curve"
    allowed = [] if data.simulate else ["futures", cash_key, "overnight"]
    if curve == "deposit" and not data.simulate:
        allowed += ["curve_bid", "swaps"]
    if market.spec.settlement == "auction" and not data.simulate:
        allowed.append("auctions")
        if data.futures and not data.auctions:
            yield ConfigError(market.key("data"), f"market {name} needs `auctions`, to which it settles")
    for key in DATA_KEYS:
        if key in data.sources and key not in allowed:
            yield ConfigError(
                market.key("data", key),
                f"not used with {'`simulate`' if data.simulate else 'market ' + name}",
            )
    for key, sources in data.sources.items():
        for option in (each for source in sources for each in _unused_options(key, source)):
            yield ConfigError(market.key("data", *key.split(".", 1)), option)
    for key in _missing(market, cash_key):
        yield ConfigError(market.key("data"), f"market {name} needs {key}")
    if data.simulate and data.series:
        yield ConfigError(
            market.key("data", "series"),
            "not used with `simulate`; write the files with `backtester simulate`",
        )


def _unused_options(key: str, source: Source) -> Iterator[str]:
    """An option that would move dates or change figures must not be passed over in silence."""
    if source.compounding and not key.startswith("curve"):
        yield "`compounding` is only for `curve`"
    only_for = {
        "price": ("bills", "auctions"),
        "yield": ("bills",),
        "discount_factor": ("curve", "curve_bid"),
    }
    if key not in only_for.get(source.units or "", (key,)):
        yield f"`units: {source.units}` is only for `{only_for[source.units or ''][0]}`"
    if key.startswith("series."):
        return
    if source.lag_days:
        yield "`lag_days` is only for `series`"
    if source.dated == "when_published" and key != "overnight":
        yield "`dated: when_published` is only for `overnight` and `series`"


def _missing(market: ConfiguredMarket, cash_key: str) -> list[str]:
    """A market may be futures alone, and one of several may be a curve alone."""
    given = market.data.sources
    if market.data.simulate:
        return []
    if ("curve_bid" in given or "swaps" in given) and cash_key not in given:
        return [f"`{cash_key}`"]
    if market.block:
        return [] if "futures" in given or cash_key in given else [f"`futures` or `{cash_key}`"]
    return [] if "futures" in given else ["`futures`"]


def _in_settings(market: ConfiguredMarket) -> Iterator[ConfigError]:
    spec, interpolation = market.spec, market.interpolation
    if spec.curve_kind == "bill" and (
        interpolation.method == "log_linear" or interpolation.meetings or interpolation.year_end_turn_bp
    ):
        yield ConfigError(
            market.key("interpolation"),
            "bills take linear, cubic_spline or quadratic_fit, with no meetings or year-end turn",
        )
    is_simulated = market.data.simulate or market.data.simulated  # the simulator steps at the FOMC's meetings
    if (bank := interpolation.bank) and spec.currency != bank.currency and not is_simulated:
        yield ConfigError(
            market.key("interpolation", "meetings"),
            f"the {bank.title} sets rates in {bank.currency}, but {spec.name} is in {spec.currency}. Give "
            "its own central bank's meetings: fomc, ecb, boe, a list of dates or a file",
        )
    if interpolation.method == "meetings" and not interpolation.meetings:
        yield ConfigError(
            market.key("interpolation"),
            f"no meetings are bundled for {spec.currency}, so give `meetings`: a list of dates or a file",
        )
    if market.convexity.model == "none" and market.convexity.volatility_pct is not None:
        yield ConfigError(market.key("convexity"), "a volatility needs `model: ho_lee` or `hull_white`")
    elsewhere = "; give it in the entries of those that have" if market.block else ""
    if spec.curve_kind == "swap" and market.costs.ever_has("funding_spread_bp"):
        yield ConfigError(
            market.key("costs", "funding_spread_bp"), f"market {spec.name} has no deposits to fund{elsewhere}"
        )
    if spec.curve_kind != "bill" and market.costs.ever_has("repo_spread_bp"):
        yield ConfigError(
            market.key("costs", "repo_spread_bp"), f"market {spec.name} has no bills to finance{elsewhere}"
        )
    if market.costs.ever_has("futures_spread_ticks") and spec.futures_market().tick is None:
        yield ConfigError(
            market.key("costs", "futures_spread_ticks"), f"give market {spec.name} a `tick`, such as 0.005"
        )


def _about_swaps(market: ConfiguredMarket, config: Config) -> Iterator[ConfigError]:
    spec = market.spec
    if market.data.swaps and spec.currency not in FIXED_SIDES:
        cause = f"the conventions of such swaps are known only for {', '.join(FIXED_SIDES)}"
        yield ConfigError(market.key("data", "swaps"), cause)
    if "hedge" in market.own_keys and market.hedge != "spot_swaps" and spec.curve_kind != "swap":
        yield ConfigError(market.key("hedge"), f"market {spec.name} is not hedged with overnight index swaps")
    if market.discount is None:
        return
    curves = [
        name
        for name, each in config.by_market.items()
        if each.spec.curve_kind == "swap" and (each.data.curve or each.data.simulate)
    ]
    if not market.data.swaps:
        yield ConfigError(market.key("discount"), "it discounts `data.swaps`, and this market has none")
    elif market.discount not in curves:
        cause = "name an entry of `markets` that has a `curve` of overnight index swaps"
        yield ConfigError(market.key("discount"), f"{cause}. {suggest(market.discount, curves)}")


def _unused_at_the_top(config: Config) -> Iterator[ConfigError]:
    markets = config.by_market.values()
    if config.discount and not any(each.data.swaps for each in markets):
        yield ConfigError(("discount",), "it discounts `data.swaps`, and no market has any")
    if config.positions and config.sweep and config.sweep.walk_forward:
        yield ConfigError(
            ("positions",), "not used with a walk-forward, whose windows each start with nothing"
        )
    if config.hedge != "spot_swaps" and all(each.spec.curve_kind != "swap" for each in markets):
        yield ConfigError(("hedge",), "no market is hedged with overnight index swaps")


def _in_simulation(market: ConfiguredMarket, config: Config) -> Iterator[ConfigError]:
    if (model := market.data.simulate) is None or model.rates_from is None:
        return
    leaders = [
        name
        for name, each in config.by_market.items()
        if each.data.simulate and not each.data.simulate.rates_from
    ]
    if model.rates_from not in leaders:
        yield ConfigError(
            market.key("data", "simulate", "rates_from"),
            f"name an entry of `markets` that simulates its own rates. {suggest(model.rates_from, leaders)}",
        )
    for key in (key for key in RATE_KEYS if key in model.model_fields_set):
        yield ConfigError(
            market.key("data", "simulate", key), f"not used with `rates_from`; give it to {model.rates_from}"
        )


def _between_markets(config: Config) -> Iterator[ConfigError]:
    first, symbols = config.first_market, dict[str, str]()
    for name, market in config.by_market.items():
        if market.spec.currency != first.spec.currency:
            yield ConfigError(
                market.key("market"),
                f"{name} is in {market.spec.currency} and {first.name} in {first.spec.currency}, but a run "
                "has one currency, since it has no exchange rates. Run each currency apart",
            )
        if market.has_futures and (earlier := symbols.setdefault(market.spec.symbol, name)) != name:
            yield ConfigError(
                market.key("data"),
                f"{earlier} already has the {market.spec.symbol} futures, and a contract's name must say its "
                "market. List all their files in one entry",
            )


def _in_strategies(config: Config) -> Iterator[ConfigError]:
    labels = [entry.label for entry in config.strategies]
    for place, entry in enumerate(config.strategies):
        if entry.label in labels[:place]:
            yield ConfigError(("strategies", place), f"{entry.label} is listed twice; give each a `name`")
        if entry.label == PORTFOLIO and config.account == "shared":
            yield ConfigError(("strategies", place), f"{PORTFOLIO} is the name of the shared account's total")
        if entry.market is not None and entry.market not in config.by_market:
            yield ConfigError(("strategies", place, "market"), _no_such_market(entry.market, config))


def _no_such_market(name: str, config: Config) -> str:
    return f"the config has no market {name!r}. {suggest(name, config.by_market)}"


def _in_margins(config: Config) -> Iterator[ConfigError]:
    markets, risk = config.by_market, config.risk
    given: dict[Key, object] = {("risk", "margin_per_contract"): risk.margin_per_contract}
    for place, change in enumerate(risk.changes):
        given["risk", "changes", place, "margin_per_contract"] = change.margin_per_contract
    for key, amounts in given.items():
        for name in amounts if isinstance(amounts, dict) else ():
            if name not in markets:
                yield ConfigError((*key, name), _no_such_market(name, config))
    if isinstance(amounts := risk.margin_per_contract, dict) and (
        left_out := [name for name, each in markets.items() if each.has_futures and name not in amounts]
    ):
        yield ConfigError(("risk", "margin_per_contract"), f"give an amount for {' and '.join(left_out)} too")
