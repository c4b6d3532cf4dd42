"""YAML to plain data, with each key's line. ON is text, 1e6 is a number, and a repeated key is an error."""

import re
from typing import Any, ClassVar

import yaml

from backtester.conventions.errors import BacktesterError, Key

MAX_CHARACTERS = 200_000
MAX_DEPTH = 20
MAX_VALUES = 50_000
"""With every alias expanded."""

_PLAIN = "!plain"
_HINTS = {"\\t": "indent with spaces, not tabs", "alias": "put a path that begins with * in quotes"}


class _PlainLoader(yaml.BaseLoader):
    """Marks unquoted scalars, and resolves nothing: YAML 1.1's own rules read ON as true and 1e6 as text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {None: [(_PLAIN, re.compile(""))]}  # type: ignore[misc]


def parse_yaml(text: str, name: str) -> tuple[Any, dict[Key, str]]:
    """The values, and the file and line of each key or item. `name` is the file's, or the flag's."""
    if len(text) > MAX_CHARACTERS:
        raise BacktesterError(f"{name}: longer than the limit of {MAX_CHARACTERS:,} characters")
    # Text copied from a web page or a chat comes with no-break spaces and a code fence.
    text = re.sub(r"(?m)^```\w*[ \r]*$", "", text.replace("\u00a0", " "))
    try:
        root = yaml.compose(text, _PlainLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        began = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        cause = f"{error.problem}{began}"
        hints = "".join(f"; {hint}" for sign, hint in _HINTS.items() if sign in cause)
        raise BacktesterError(f"{name}, line {mark.line + 1 if mark else 1}: {cause}{hints}") from None
    except RecursionError:
        raise BacktesterError(f"{name}: nested deeper than the limit of {MAX_DEPTH}") from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        raise BacktesterError(f"{name}: not YAML: {str(error).splitlines()[0]}") from None
    builder = _Builder(name)
    return None if root is None else builder.build(root, ()), builder.places


def _place(name: str, node: Any) -> str:
    return f"{name}, line {node.start_mark.line + 1}"


class _Builder:
    """Turns YAML's nodes into plain data, noting each key's line and counting values against the limits."""

    def __init__(self, name: str) -> None:
        self._name, self._values = name, 0
        self.places: dict[Key, str] = {}

    def build(self, node: yaml.Node, key: Key, depth: int = 0) -> Any:
        self._values += 1
        place = _place(self._name, node)
        if depth > MAX_DEPTH:
            raise BacktesterError(f"{place}: nested deeper than the limit of {MAX_DEPTH}")
        if self._values > MAX_VALUES:
            raise BacktesterError(f"{place}: with aliases expanded, past the limit of {MAX_VALUES:,} values")
        if node.tag not in (_PLAIN, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "seq", "map"))):
            raise BacktesterError(f"{place}: the tag {node.tag} is not supported")
        if isinstance(node, yaml.ScalarNode):
            return _scalar(node.value) if node.tag == _PLAIN else node.value
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth + 1)
        self.places |= {(*key, index): _place(self._name, item) for index, item in enumerate(node.value)}
        return [self.build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]

    def _mapping(self, node: yaml.MappingNode, key: Key, depth: int) -> dict[str, Any]:
        """A mapping's own keys, laid over any that `<<` merges in."""
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            place, name = _place(self._name, name_node), name_node.value
            if not isinstance(name, str):
                raise BacktesterError(f"{place}: a key must be plain text")
            if name in own:
                raise BacktesterError(
                    f"{place}: the key {name} is repeated; it is also at {self.places[*key, name]}"
                )
            if name != "<<":
                self.places[*key, name] = place
                own[name] = self.build(value_node, (*key, name), depth)
                continue
            for base in value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]:
                if not isinstance(base, yaml.MappingNode):
                    raise BacktesterError(f"{place}: << merges mappings only")
                merged = self.build(base, key, depth) | merged
        return merged | own


def _scalar(text: str) -> Any:
    if text.lower() in ("", "~", "null", "true", "false"):
        return {"true": True, "false": False}.get(text.lower())
    if re.fullmatch(r"[-+]?\d{1,18}(_\d{3}){0,5}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+(_\d{3})*\.?\d*|\.\d+)([eE][-+]?\d+)?", text[:400]) and len(text) < 400:
        return float(text)
    return text
