"""What is promised for good. Add a line to surface.txt for each new name; never change or remove one."""

import inspect
import io
import json
import re
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import typer

import backtester
from backtester import testing
from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.ladder import RUNGS
from backtester.analysis.run_record import TABLES
from backtester.authoring.strategy import parameter_model
from backtester.cli import app, invoke
from backtester.config.schema import config_schema
from backtester.conventions import closures
from backtester.conventions.markets import MARKETS
from backtester.history.audit.findings import SUSPECT_KINDS
from backtester.history.publishers.catalogue import PUBLICATIONS
from backtester.plugins import loading
from backtester.report import sweep_page
from backtester.report.charts import RUN_CHARTS, WHOLE_RUN_CHARTS
from backtester.studies.catalogue import STUDIES
from tests.helpers import CONFIGS, ROOT, simulated

JSON_JOBS = [("run", "--no-report"), ("price",), ("check",), ("today", "--date", "2019-04-10")]
SPREAD = {"front": "sr3", "against": "zq"}
SWEEP_TABLES = ("points", "walk_forward", "walk_forward_equity")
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


def named_choices():
    lists = {
        "chart": [*RUN_CHARTS, *WHOLE_RUN_CHARTS],
        "sweep chart": sweep_page.CHARTS,
        "fetch": PUBLICATIONS,
        "calendar": closures.NAMED,
        "conclusion": CONCLUSIONS,
        "cause": CAUSES,
        "rung": RUNGS,
        "suspect": SUSPECT_KINDS,
    }
    return [f"{kind} {name}" for kind, names in lists.items() for name in names]


def keys_in(value, path):
    """Of nested JSON. A list adds nothing to a path."""
    for each in value if isinstance(value, list) else ():
        yield from keys_in(each, path)
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield f"{path}{key}"
        yield from keys_in(inner, f"{path}{key}.")


def columns_in(tables, of):
    """But for those that are named for a contract or a tenor."""
    return [f"{of} {name} {column}" for name, table in tables.items() for column in table if column.islower()]


def other_results():
    """The keys and columns of each job, on a desk that has every part."""
    model = {"start": "2019-01-02", "days": 110, "random_gaps": 9, "random_gap_bp": 20, "policy_step_bp": 25}
    desk = {
        "markets": {
            "sr3": {"market": "sofr_3m", "horizon": "2Y", "data": {"simulate": model}},
            "zq": {"market": "fed_funds", "data": {"simulate": {"rates_from": "sr3"}}},
        },
        "account": "shared",
        "convexity": {"model": "ho_lee", "volatility_pct": 0.8},
        "strategies": ["term_carry", "strip_carry", {"use": "futures_spread", "params": SPREAD}],
    }
    with TemporaryDirectory() as folder:
        (config := Path(folder, "desk.yaml")).write_text(json.dumps(desk))
        for job, *options in JSON_JOBS:
            with redirect_stdout(io.StringIO()) as printed:
                out = ["--out", f"{folder}/{job}"] if job in ("run", "check") else []
                assert invoke([job, str(config), "--json", *options, *out]) == 0
            yield from keys_in(json.loads(printed.getvalue()), f"{job} --json ")
        result = backtester.open_run(Path(folder, "run"))
    data, small = backtester.load(desk), simulated(days=130, random_gaps=9)
    yield from columns_in(
        {name: getattr(data, name)() for name in ("bases", "strips", "price", "hedges")}, "load"
    )
    yield from columns_in({name: getattr(result, name) for name in ("annualised", "spreads")}, "result")
    grid = {
        "grid": {"term_carry.min_profit": [0, 100]},
        "walk_forward": {"train_months": 3, "test_months": 3},
    }
    swept = backtester.sweep(small | {"sweep": grid})
    yield from columns_in({name: getattr(swept, name) for name in SWEEP_TABLES}, "sweep")
    yield from keys_in(swept.summary, "sweep summary ")
    for name in STUDIES:
        config = CONFIGS / f"{'eurodollar' if name == 'gaps' else name}.yaml"
        yield from columns_in(backtester.study(name, config).tables, f"study {name}")


def surface():
    inputs = [*python_names(), *commands(typer.main.get_command(app), "backtester"), *config_keys()]
    return [*inputs, *named_choices(), *stored(), *other_results()]


def extends(now, promised):
    """Whether a signature or a command is the promised one with optional arguments added at its end."""
    if promised.startswith("backtester "):
        return re.fullmatch(re.escape(promised) + r"( --[\w-]+)+", now) is not None
    opening = re.escape(promised.removesuffix(")"))
    return promised.endswith(")") and re.fullmatch(opening + r"(, (\*|\w+=[^,]+))+\)", now) is not None


@pytest.mark.slow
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
