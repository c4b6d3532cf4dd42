"""A JSON Schema for editors, from the models."""

import ast
import inspect
from itertools import pairwise
from typing import Any

from pydantic import BaseModel

from backtester.config.messages import model_in
from backtester.config.model import Config
from backtester.conventions.markets import MARKETS


def config_schema() -> dict[str, Any]:
    """The models' own schema, widened by the short forms that their validators accept."""
    schema = Config.model_json_schema()
    models, text = schema["$defs"], {"type": "string"}
    for model in _models(Config):
        _describe(model, (schema if model is Config else models[model.__name__])["properties"])
    short_forms = {
        "MarketSpec": {"enum": list(MARKETS)},
        "Source": text,
        "StrategyEntry": text,
        "Interpolation": models["Interpolation"]["properties"]["method"]["anyOf"][0],
        "Convexity": models["Convexity"]["properties"]["model"]["anyOf"][0],
    }
    series = models["Data"]["properties"]["series"]
    for owner in (models["Data"]["properties"], models["Source"]["properties"], schema["properties"], series):
        for name, field in owner.items():
            if isinstance(field, dict) and field.get("type") == "array":
                owner[name] = {"description": field.get("description", ""), "anyOf": [field["items"], field]}
    models["Data"]["properties"]["series"] = {"anyOf": [text, series]}
    spec = models["MarketSpec"]
    spec["anyOf"] = [
        {"required": spec.pop("required")},
        {"properties": {"name": {"enum": list(MARKETS)}}, "required": ["name"]},
    ]
    for name, short in short_forms.items():
        models[name] = {"anyOf": [short, models[name]]}
    schema["properties"]["extends"] = {**text, "description": "Another config, which this one is laid over."}
    required = {"required": schema.pop("required")}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "anyOf": [required, {"required": ["markets"]}, {"required": ["extends"]}],
    }


def _models(model: type[BaseModel]) -> set[type[BaseModel]]:
    inner = filter(None, (model_in(field.annotation) for field in model.model_fields.values()))
    return {model}.union(*map(_models, inner))


def _describe(model: type[BaseModel], properties: dict[str, Any]) -> None:
    """Adds the fields' docstrings. Pydantic can do so itself, but then every command pays to parse them."""
    for base in (each for each in model.__mro__ if each.__module__.startswith("backtester")):
        for name, text in field_docstrings(base).items():
            properties[name]["description"] = text


def field_docstrings(kind: type | ast.ClassDef) -> dict[str, str]:
    """The text under each of a class's own fields, which Python does not keep."""
    parsed: Any = kind if isinstance(kind, ast.ClassDef) else ast.parse(inspect.getsource(kind)).body[0]
    return {
        ast.unparse(field.target): inspect.cleandoc(ast.literal_eval(note.value))
        for field, note in pairwise(parsed.body)
        if isinstance(field, ast.AnnAssign) and isinstance(note, ast.Expr)
    }
