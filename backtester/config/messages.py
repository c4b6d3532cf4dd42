"""A model's complaints, each in plain words and under the key that the user wrote."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from backtester.conventions.errors import ConfigError, Key, SeveralErrors, suggest

_SHAPES = {
    "model_type": "a mapping of keys",
    "dict_type": "a mapping",
    "tuple_type": "a list",
    "list_type": "a list",
}


def explain(error: ValidationError, model: type[BaseModel], given: Any, prefix: Key = ()) -> SeveralErrors:
    """One error for each key at fault. `prefix` is where `given` stands in the config."""
    causes: dict[Key, list[str]] = {}
    for each in error.errors()[:200]:
        location, kind = each["loc"], each["type"]
        if kind == "too_short" and causes and each["input"]:
            continue  # only because its items were refused
        if kind == "extra_forbidden":
            known = _keys_at(model, location[:-1])
            cause = f"unknown key. {suggest(location[-1], known)}"
        elif kind == "missing":
            cause = f"`{location[-1]}` is missing" if isinstance(location[-1], str) else "too few values"
        elif kind == "too_long":
            cause = f"has too many entries: the limit is {each['ctx']['max_length']:,}"
        elif kind == "too_short":
            cause = f"has too few entries: it needs at least {each['ctx']['min_length']}"
        elif kind == "value_error":
            cause = each["msg"].removeprefix("Value error, ")
        else:
            wanted = (
                f"expected {_SHAPES[kind]}"
                if kind in _SHAPES
                else each["msg"].replace("Input should be", "expected")
            )
            cause = f"{wanted}, but found {'nothing' if each['input'] is None else repr(each['input'])[:60]}"
        causes.setdefault(prefix + _written(given, location), []).append(cause)
    return SeveralErrors([ConfigError(key, "; ".join(dict.fromkeys(found))) for key, found in causes.items()])


def _written(given: Any, location: Key) -> Key:
    """The parts of a location that the user wrote; the rest are union tags and implied lists."""
    key = []
    part: Any
    for part in location:
        if (isinstance(given, Mapping) and part in given) or (
            isinstance(given, list) and isinstance(part, int) and part < len(given)
        ):
            key.append(part)
            given = given[part]
    return tuple(key)


def _keys_at(model: type[BaseModel], location: Key) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = model_in(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)
