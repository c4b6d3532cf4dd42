"""The strategies that a config lists: loading their code, and making them with their parameters."""

import copy
import os
from contextlib import chdir
from pathlib import Path

from pydantic import ValidationError

from backtester.authoring.strategy import Strategy, parameter_model
from backtester.config.messages import explain
from backtester.config.model import Config, StrategyEntry
from backtester.conventions.errors import BacktesterError, ConfigError
from backtester.engine.tracebacks import plugin_error
from backtester.plugins import loading


def require_strategies(config: Config) -> None:
    if not config.strategies:
        raise ConfigError(("strategies",), "list at least one strategy, such as `- use: term_carry`")


def load_plugins(config: Config, folders: list[list[Path]]) -> list[loading.Plugin]:
    """Each strategy's code, run afresh from its own folders."""
    if not config.positions:
        require_strategies(config)
    return [_load(config, place, own) for place, own in enumerate(folders)]


def load_alone(config: Config, place: int, folders: list[Path]) -> dict[str, Strategy]:
    """One strategy by its name, from code that is run afresh."""
    plugin = _load(config, place, folders)
    entry = config.strategies[place]
    return {entry.label: _make(entry, place, plugin)}


def _load(config: Config, place: int, folders: list[Path]) -> loading.Plugin:
    try:
        return loading.load(config.strategies[place].use, *folders)
    except (BacktesterError, OSError, ValueError) as error:
        raise ConfigError(("strategies", place, "use"), str(error)) from None


def make_strategies(config: Config, plugins: list[loading.Plugin]) -> dict[str, Strategy]:
    """Fresh instances, by the names that the results use. An instance in the config is copied."""
    pairs = enumerate(zip(config.strategies, plugins, strict=True))
    return {entry.label: _make(entry, place, plugin) for place, (entry, plugin) in pairs}


def _make(entry: StrategyEntry, place: int, plugin: loading.Plugin) -> Strategy:
    kind, is_instance = plugin.kind, isinstance(entry.use, Strategy)
    if is_instance and entry.params and kind.__init__ is not Strategy.__init__:
        raise ConfigError(
            ("strategies", place, "params"),
            f"cannot change an instance of {kind.__name__}, since its own __init__ has already used its "
            "parameters. Give the class in place of the instance",
        )
    model = plugin.call(parameter_model, kind)
    own = vars(entry.use).items() if is_instance else ()
    given = {name: value for name, value in own if name in model.model_fields} | entry.params
    try:
        params = dict(plugin.call(model.model_validate, given))  # which may run the plug-in's validators
        if not is_instance:
            with chdir(os.curdir):  # as when it was loaded
                made: Strategy = plugin.call(kind, **params)
            return made
        strategy: Strategy = copy.deepcopy(entry.use)
        for name in entry.params:
            setattr(strategy, name, copy.deepcopy(params[name]))
        return strategy
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        if isinstance(error, ValidationError) and error.title == model.__name__:
            raise explain(error, model, given, ("strategies", place, "params")) from None
        failure = "could not be copied for the run" if is_instance else "could not be made"
        raise plugin_error(error, f"strategy {entry.label} {failure}") from None
