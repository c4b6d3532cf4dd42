"""A class, a function or a config's block as Markdown, from its docstrings and its signature."""

import ast
import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from backtester.config.schema import field_docstrings


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Nothing, if there are no rows."""
    lines = [" | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) for row in rows]
    top = [f"| {' | '.join(headings)} |", "|" + "---|" * len(headings)]
    return "\n".join([*top, *(f"| {line} |" for line in lines)]) if lines else ""


def text_of(documented: Any) -> str:
    return inspect.cleandoc(documented.__doc__ or "")


def as_called(name: str, function: Any) -> str:
    """With no `self` and no types."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return "`" + name + str(bare).replace("'", '"') + "`"


def members(kind: type, without: Sequence[type] = ()) -> str:
    """Its public fields, properties and methods, with those that it inherits, but not from `without`."""
    bases = [
        each for each in kind.__mro__ if each.__module__.startswith("backtester") and each not in without
    ]
    rows = [row for base in reversed(bases) for row in _own_members(base)]
    return table(("member", "gives", "meaning"), rows)


def _own_members(kind: type) -> Iterator[tuple[str, str, str]]:
    notes = field_docstrings(kind)
    for node in ast.parse(inspect.getsource(kind)).body[0].body:  # type: ignore[attr-defined]
        if isinstance(node, ast.AnnAssign) and not (name := ast.unparse(node.target)).startswith("_"):
            yield f"`{name}`", _type_of(node.annotation), notes.get(name, "")
        elif isinstance(node, ast.FunctionDef) and not node.name.startswith("_"):
            member = vars(kind)[node.name]
            if not isinstance(member, classmethod):  # only the engine makes one
                shown = as_called(node.name, member) if inspect.isfunction(member) else f"`{node.name}`"
                yield shown, _type_of(node.returns), text_of(member)


def _type_of(annotation: ast.expr | None) -> str:
    text = re.sub(r"\b(pd|dt)\.|'|(?<=Series)\[\w+\]", "", ast.unparse(annotation)) if annotation else "None"
    choices = re.sub(r"Literal\[.*?\]|\b(Side|Financing)\b", "str", text).split(" | ")
    return " or ".join(f"`{each}`" for each in choices if choices != ["None"])


def keys(model: type[BaseModel], notes: dict[str, str], heading: str = "key") -> str:
    """Each with its default, and its choices before its meaning."""
    rows = []
    for name, field in model.model_fields.items():
        choices = [f"`{each}`" for each in _choices(field.annotation)]
        lead = f"{', '.join(choices[:-1])} or {choices[-1]}. " if choices else ""
        rows.append((f"`{name}`", _default(field), lead + notes[name]))
    return table((heading, "default", "meaning"), rows)


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for each in get_args(annotation) for choice in _choices(each)]


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "" if type(None) in get_args(field.annotation) else "needed"
    value = None if field.default_factory else field.default
    if value in (None, (), {}) or isinstance(value, BaseModel):
        return ""
    return "`" + json.dumps(value, default=str).strip('"') + "`"
