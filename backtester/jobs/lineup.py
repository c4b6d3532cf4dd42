"""The strategies that a config lists: loading their code, and making them with their parameters."""

import threading

from pydantic import ValidationError

from backtester.authoring.strategy import Strategy, parameter_model
from backtester.config.document import Document
from backtester.config.messages import explain
from backtester.conventions.errors import BacktesterError
from backtester.engine.tracebacks import plugin_error
from backtester.jobs.plugins import loading
from backtester.jobs.plugins.imports import forget_plugins

_LOADING = threading.RLock()
"""Loading changes `sys.modules`, which runs in several threads share."""


def require_strategies(document: Document) -> None:
    if not document.config.strategies:
        raise document.fault(("strategies",), "list at least one strategy, such as `- use: term_carry`")


def load_plugins(document: Document) -> list[loading.Plugin]:
    """Each strategy's code, run afresh. It takes the place of any plug-in that was loaded before."""
    require_strategies(document)
    with _LOADING:
        forget_plugins()
        return [load_plugin(document, index) for index in range(len(document.config.strategies))]


def load_plugin(document: Document, index: int) -> loading.Plugin:
    use = document.config.strategies[index].use
    try:
        return loading.load(use, document.folder, *document.projects_for(use))
    except (BacktesterError, OSError, ValueError) as error:
        raise document.fault(("strategies", index, "use"), str(error)) from None


def make_strategies(document: Document, plugins: list[loading.Plugin]) -> dict[str, Strategy]:
    """Fresh instances, by the names that the results use."""
    strategies = {}
    for index, (entry, plugin) in enumerate(zip(document.config.strategies, plugins, strict=True)):
        model = parameter_model(plugin.kind)
        params = None
        try:
            params = dict(model.model_validate(entry.params))
            strategies[entry.label] = plugin.kind(**params)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            if params is None and isinstance(error, ValidationError):
                faults = explain(error, model, entry.params, document.places, ("strategies", index, "params"))
                raise BacktesterError("\n".join(faults)) from None
            raise plugin_error(error, f"strategy {entry.label} could not be made") from None
    return strategies
