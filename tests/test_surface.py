"""What is promised for good. Add a line to surface.txt for each new name; never change or remove one."""

import inspect
import re
from pathlib import Path

import typer

import backtester
from backtester import testing
from backtester.analysis.run_record import TABLES
from backtester.authoring.strategy import parameter_model
from backtester.cli import app
from backtester.config.schema import config_schema
from backtester.conventions.markets import MARKETS
from backtester.plugins import loading
from tests.helpers import CONFIGS, ROOT

_ENGINES_OWN = {"Trade.of"}
_MADE_BY_THE_ENGINE = {
    "Book",
    "Market",
    "Order",
    "Spread",
    "Strip",
    "TradeLeg",
    "Result",
    "LoadedData",
    "StrategyCheck",
    "StudyResult",
    "SweepResult",
}


def call(function):
    parameters = [
        each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters))


def python_names():
    for module in (backtester, testing):
        for name in module.__all__:
            value, full = getattr(module, name), f"{module.__name__}.{name}"
            is_error = isinstance(value, type) and issubclass(value, Exception)
            yield full + ("" if is_error or name in _MADE_BY_THE_ENGINE else call(value))
            if isinstance(value, type) and not is_error:
                fields = [field for kind in value.__mro__ for field in inspect.get_annotations(kind)]
                for member in sorted({*dir(value), *fields} - {*dir(tuple)}):
                    if not member.startswith("_") and f"{name}.{member}" not in _ENGINES_OWN:
                        inner = getattr(value, member, None)
                        yield f"{full}.{member}{call(inner) if inspect.isfunction(inner) else ''}"


def commands(command, name):
    yield " ".join([name, *(option for parameter in command.params for option in parameter.opts)])
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {inner_name}")


def keys_under(node, path, models):
    """Each key's dotted path, with its default and choices. A list adds nothing to a path, and a name `*`."""
    if "$ref" in node:
        node = models[node["$ref"].rpartition("/")[2]]
    for key, field in node.get("properties", {}).items():
        default = f" = {field['default']}" if isinstance(field.get("default"), str | int | float) else ""
        yield f"config {path}{key}{default}"
        choices = [choice for each in (field, *field.get("anyOf", ())) for choice in each.get("enum", ())]
        yield from (f"config {path}{key}: {choice}" for choice in choices)
        yield from keys_under(field, f"{path}{key}.", models)
    for inner in (*node.get("anyOf", ()), node.get("items", {})):
        yield from keys_under(inner, path, models) if inner else ()
    if isinstance(by_name := node.get("additionalProperties"), dict):
        yield from keys_under(by_name, f"{path}*.", models)


def config_keys():
    schema = config_schema()
    yield from keys_under(schema, "", schema["$defs"])
    yield from (f"market {name}" for name in MARKETS)
    for listed in loading.available(ROOT):
        if listed.origin == "bundled":
            fields = parameter_model(listed.load().kind).model_fields
            for key, field in fields.items():
                yield f"strategy {listed.name}.{key}" + f" = {field.default}" * (not field.is_required())


def stored():
    result = backtester.run(CONFIGS / "dunmall_1982.yaml")
    yield from (f"{table}.csv {column}" for table in TABLES for column in getattr(result, table))
    for key, value in result.summary["strategies"]["tbill_discount"].items():
        yield from (
            (f"summary {key}.{inner}" for inner in value) if isinstance(value, dict) else [f"summary {key}"]
        )


def surface():
    return [*python_names(), *commands(typer.main.get_command(app), "backtester"), *config_keys(), *stored()]


def extends(now, promised):
    """Whether a signature or a command is the promised one with optional arguments added at its end."""
    if promised.startswith("backtester "):
        return re.fullmatch(re.escape(promised) + r"( --[\w-]+)+", now) is not None
    opening = re.escape(promised.removesuffix(")"))
    return promised.endswith(")") and re.fullmatch(opening + r"(, (\*|\w+=[^,]+))+\)", now) is not None


def test_the_public_surface_is_as_promised():
    now, promised = set(surface()), set(Path(__file__).with_name("surface.txt").read_text().splitlines())
    assert {line for line in promised - now if not any(extends(each, line) for each in now)} == set()
    assert now - promised == set()


def test_only_an_optional_addition_keeps_a_promise():
    assert extends("f(a, b=1, *, c=None)", "f(a, b=1)")
    assert extends("backtester run config --out --json", "backtester run config --out")
    assert not any(
        extends(now, "f(a, b=1)") for now in ("f(a, b=2, c=1)", "f(a, b=1, *, c)", "f(a)", "f(a, b=10)")
    )
    assert not extends("backtester run config folder", "backtester run config")
