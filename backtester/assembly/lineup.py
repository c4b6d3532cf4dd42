"""The strategies that a config lists: loading their code, and making them with their parameters."""

import copy
import os
from contextlib import chdir
from typing import Any

from pydantic import ValidationError

from backtester.authoring.strategy import Strategy, parameter_model
from backtester.config.document import Document
from backtester.config.messages import explain
from backtester.conventions.errors import BacktesterError
from backtester.engine.tracebacks import plugin_error
from backtester.plugins import loading
from backtester.plugins.code import PluginCode


def require_strategies(document: Document) -> None:
    if not document.config.strategies:
        raise document.fault(("strategies",), "list at least one strategy, such as `- use: term_carry`")


def load_plugins(document: Document) -> list[loading.Plugin]:
    """Each strategy's code, run afresh."""
    require_strategies(document)
    return [load_plugin(document, index) for index in range(len(document.config.strategies))]


def load_saved_plugins(saved: list[tuple[PluginCode, str]]) -> list[loading.Plugin]:
    """As `load_plugins`, from the code that a run folder kept. Each comes with the name of its class."""
    return [loading.from_code(code, class_name) for code, class_name in saved]


def load_plugin(document: Document, index: int) -> loading.Plugin:
    use = document.config.strategies[index].use
    try:
        return loading.load(use, document.folder, *document.projects_for(use))
    except (BacktesterError, OSError, ValueError) as error:
        raise document.fault(("strategies", index, "use"), str(error)) from None


def make_strategies(document: Document, plugins: list[loading.Plugin]) -> dict[str, Strategy]:
    """Fresh instances, by the names that the results use. An instance in the config is copied."""
    strategies = {}
    for index, (entry, plugin) in enumerate(zip(document.config.strategies, plugins, strict=True)):
        is_instance = isinstance(entry.use, Strategy)
        if is_instance and entry.params and plugin.kind.__init__ is not Strategy.__init__:
            raise document.fault(
                ("strategies", index, "params"),
                f"cannot change an instance of {plugin.kind.__name__}, since its own __init__ has already "
                "used its parameters. Give the class in place of the instance",
            )
        params = plugin.call(_checked_params, document, index, plugin.kind)
        try:
            if is_instance:
                strategy = copy.deepcopy(entry.use)
                for name in entry.params:
                    setattr(strategy, name, copy.deepcopy(params[name]))
            else:
                with chdir(os.curdir):  # as when it was loaded
                    strategy = plugin.call(plugin.kind, **params)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            failure = "could not be copied for the run" if is_instance else "could not be made"
            raise plugin_error(error, f"strategy {entry.label} {failure}") from None
        strategies[entry.label] = strategy
    return strategies


def _checked_params(document: Document, index: int, kind: type[Strategy]) -> dict[str, Any]:
    """The config's parameters, converted and with defaults added. An instance's own are checked too."""
    entry, model = document.config.strategies[index], parameter_model(kind)
    given = entry.params
    if isinstance(entry.use, Strategy):
        given = {name: value for name, value in vars(entry.use).items() if name in model.model_fields} | given
    try:
        return dict(model.model_validate(given))
    except ValidationError as error:
        faults = explain(error, model, given, document.places, ("strategies", index, "params"))
        raise BacktesterError("\n".join(faults)) from None
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # from a validator of the plug-in's own
        raise plugin_error(error, f"strategy {entry.label} could not be made") from None
