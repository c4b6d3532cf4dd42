"""A model's complaints, each with its file and line."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from backtester.config.yaml_text import Key
from backtester.conventions.errors import suggest

_SHAPES = {
    "model_type": "a mapping of keys",
    "dict_type": "a mapping",
    "tuple_type": "a list",
    "list_type": "a list",
}


def place_of(places: Mapping[Key, str], key: Key) -> str:
    """Where a key was written; failing that, the block around it."""
    return next(places[key[:depth]] for depth in range(len(key), -1, -1) if key[:depth] in places)


def at(places: Mapping[Key, str], key: Key, cause: str) -> str:
    """The cause, after the key's place and its dotted name."""
    place = place_of(places, key)
    return f"{place}: {'.'.join(map(str, key))}: {cause}" if key else f"{place}: {cause}"


def explain(
    error: ValidationError, model: type[BaseModel], given: Any, places: Mapping[Key, str], prefix: Key = ()
) -> list[str]:
    """A line for each key at fault. `prefix` is where `given` stands in the config."""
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
    return [at(places, key, "; ".join(dict.fromkeys(found))) for key, found in causes.items()]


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
