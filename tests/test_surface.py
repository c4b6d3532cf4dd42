"""What is promised for good. Add a line to surface.txt for each new name; never change or remove one."""

import dataclasses
import inspect
from pathlib import Path

import typer

import backtester
from backtester import testing
from backtester.analysis.result import TABLES
from backtester.authoring.strategy import parameter_model
from backtester.cli import app
from backtester.config.schema import config_schema
from backtester.conventions.markets import MARKETS
from backtester.jobs.plugins import loading
from tests.helpers import CONFIGS, ROOT

_ENGINES_OWN = {"fill", "futures", "deal", "of"}
_MADE_BY_THE_ENGINE = {"Book", "Market", "Order", "Result"}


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
                fields = (
                    [each.name for each in dataclasses.fields(value)]
                    if dataclasses.is_dataclass(value)
                    else []
                )
                for member in sorted({*dir(value), *fields} - {*dir(tuple), *_ENGINES_OWN}):
                    if not member.startswith("_"):
                        inner = getattr(value, member, None)
                        yield f"{full}.{member}{call(inner) if inspect.isfunction(inner) else ''}"


def commands(command, name):
    yield " ".join([name, *(option for parameter in command.params for option in parameter.opts)])
    for inner_name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {inner_name}")


def config_keys():
    schema = config_schema()
    for name, model in {"Config": schema, **schema["$defs"]}.items():
        for key, field in (model.get("properties") or model["anyOf"][-1]["properties"]).items():
            default = f" = {field['default']}" if isinstance(field.get("default"), str | int | float) else ""
            yield f"config {name}.{key}{default}"
            yield from (f"config {name}.{key}: {choice}" for choice in field.get("enum", ()))
    yield from (f"market {name}" for name in MARKETS)
    for listed in loading.available(ROOT):
        if listed.origin == "bundled":
            fields = parameter_model(listed.load().kind).model_fields
            yield from (f"strategy {listed.name}.{key} = {field.default}" for key, field in fields.items())


def stored():
    result = backtester.run(CONFIGS / "dunmall_1982.yaml")
    yield from (f"{table}.csv {column}" for table in TABLES for column in getattr(result, table))
    for key, value in result.summary["strategies"]["tbill_discount"].items():
        yield from (
            (f"summary {key}.{inner}" for inner in value) if isinstance(value, dict) else [f"summary {key}"]
        )


def surface():
    return [*python_names(), *commands(typer.main.get_command(app), "backtester"), *config_keys(), *stored()]


def test_the_public_surface_is_as_promised():
    assert set(surface()) == set(Path(__file__).with_name("surface.txt").read_text().splitlines())
