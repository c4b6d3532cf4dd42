"""The strategies that a config lists: loading their code, and making them with their parameters."""

from pydantic import ValidationError

from backtester.config.document import Document
from backtester.config.messages import explain
from backtester.conventions.errors import BacktesterError
from backtester.engine import plugins
from backtester.engine.strategy import Strategy, parameter_model
from backtester.engine.tracebacks import plugin_error


def load_plugins(document: Document) -> list[plugins.Plugin]:
    if not document.config.strategies:
        raise document.fault(("strategies",), "list at least one strategy, such as `- use: term_carry`")
    loaded = []
    for index, entry in enumerate(document.config.strategies):
        try:
            loaded.append(plugins.load(entry.use, document.folder))
        except (BacktesterError, OSError, ValueError) as error:
            raise document.fault(("strategies", index, "use"), str(error)) from None
    return loaded


def make_strategies(document: Document, loaded: list[plugins.Plugin]) -> dict[str, Strategy]:
    """Fresh instances, by the names that the results use."""
    strategies = {}
    for index, (entry, plugin) in enumerate(zip(document.config.strategies, loaded, strict=True)):
        model = parameter_model(plugin.kind)
        try:
            params = dict(model.model_validate(entry.params))
        except ValidationError as error:
            key = ("strategies", index, "params")
            raise BacktesterError(
                "\n".join(explain(error, model, entry.params, document.places, key))
            ) from None
        try:
            strategies[entry.label] = plugin.kind(**params)
        except Exception as error:
            raise plugin_error(error, f"strategy {entry.label} could not be made") from None
    return strategies
