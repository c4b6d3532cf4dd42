"""A config as it was written: its data, where each key stands, and the folders that its paths start from."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from backtester.config.conflicts import conflicts
from backtester.config.inherited import Mover, keys_in, merged, uses_in
from backtester.config.messages import explain
from backtester.config.model import Config
from backtester.config.uses import label_of
from backtester.config.yaml_text import MAX_CHARACTERS, parse_yaml
from backtester.conventions.errors import BacktesterError, ConfigError, Key, SeveralErrors, suggest
from backtester.history.readers.grids import decode

MAX_EXTENDS = 10
_LONG_FORMS = {
    "market": "name",
    "data": "path",
    "interpolation": "method",
    "convexity": "model",
    "strategies": "use",
}
"""The key that a bare value stands for, in each block that allows one."""


@dataclass(frozen=True)
class Document:
    """A config before it is checked. A job opens one, applies any settings, and then reads `config`.

    It remembers where each key was written. Inner code takes the checked `Config` and raises errors by key,
    and the job calls it inside `naming_places`, which adds the file and line.
    """

    values: dict[str, Any]
    places: dict[Key, str]
    folder: Path
    """Where strategy files are found."""
    data_folder: Path
    base_folders: tuple[Path, ...] = ()
    """The folders of the configs that it extends, nearest first."""
    homes: dict[str, Path] = field(default_factory=dict)
    """For each `use`, the folder of the config that wrote it."""

    @classmethod
    def open(
        cls,
        config: str | os.PathLike[str] | Mapping[str, Any],
        data_dir: str | os.PathLike[str] | None = None,
    ) -> Self:
        places: dict[Key, str]
        if isinstance(config, Mapping):
            folder, values, places = Path(), _copied(config), {(): "config"}
        else:
            folder, (values, places) = Path(config).parent, _read(Path(config))
        written = cls(values, places, folder, folder if data_dir is None else Path(data_dir))
        return written.extended(data_dir is None, MAX_EXTENDS)

    def extended(self, move_data: bool, depth_left: int) -> Self:
        """Laid over the config that it `extends`: mappings merge, and anything else replaces."""
        values = dict(self.values)
        homes = {use: self.folder for use in uses_in(values) if isinstance(use, str)}
        if (name := values.pop("extends", None)) is None:
            return replace(self, values=values, homes=homes)
        if not isinstance(name, str | os.PathLike):
            raise self.fault(("extends",), "expected one file's path")
        if not depth_left:
            raise self.fault(("extends",), f"the files extend in a circle, or more than {MAX_EXTENDS} deep")
        if not os.path.isfile(path := self.folder / name):
            raise self.fault(("extends",), f"there is no file {path}")
        base = Document(*_read(path), path.parent, path.parent).extended(move_data, depth_left - 1)
        inherited = Mover(Path(name).parent, path.parent, move_data).config(base.values)
        own = {key: self.place_of(key) for key in keys_in(values)}
        values = merged(inherited, values)
        return replace(
            self,
            values=values,
            places={key: own.get(key) or base.place_of(key) for key in keys_in(values)},
            base_folders=(base.folder, *base.base_folders),
            homes=base.homes | homes,
        )

    def projects_for(self, use: Any) -> list[Path]:
        """Where to seek a strategy by name or module: first beside the config that wrote this `use`."""
        home = self.homes.get(use, self.folder) if isinstance(use, str) else self.folder
        return list(dict.fromkeys([home, self.folder, *self.base_folders]))

    @property
    def plugin_folders(self) -> list[list[Path]]:
        """For each strategy, the folder where a file's path starts, and then those where a name is sought."""
        return [[self.folder, *self.projects_for(entry.use)] for entry in self.config.strategies]

    @cached_property
    def config(self) -> Config:
        """Raises every fault at once."""
        values = _without_nulls(self.values)
        with self.naming_places():
            try:
                config = Config.model_validate(values)
            except ValidationError as error:
                raise explain(error, Config, values) from None
            if found := conflicts(config):
                raise SeveralErrors([*found])
        return config

    def place_of(self, key: Key) -> str:
        """Where a key was written; failing that, the block around it."""
        return self.places[key] if key in self.places else self.place_of(key[:-1])

    def message(self, error: BacktesterError) -> str:
        """The error's text, with the file and line of each key that it blames."""
        if isinstance(error, SeveralErrors):
            lines = (line for each in error.errors for line in self.message(each).split("\n"))
            return "\n".join(dict.fromkeys(lines))
        if not isinstance(error, ConfigError):
            return str(error)
        place = self.place_of(error.key)
        return f"{error.file} (named at {place}): {error.cause}" if error.file else f"{place}: {error}"

    def fault(self, key: Key, cause: str) -> BacktesterError:
        return BacktesterError(self.message(ConfigError(key, cause)))

    @contextmanager
    def naming_places(self) -> Iterator[None]:
        """Gives an error that is raised inside by key its file and line."""
        try:
            yield
        except (ConfigError, SeveralErrors) as error:
            raise BacktesterError(self.message(error)) from None

    def with_settings(self, settings: Sequence[str]) -> Self:
        """With each `KEY=VALUE` applied. The value is YAML."""
        document = self
        for setting in settings:
            key, equals, text = setting.partition("=")
            if not (key.strip() and equals):
                raise BacktesterError(f"--set {setting}: write it as KEY=VALUE, such as costs.spread_bp=6")
            place = f"--set {key}"
            document = document.with_values({key.strip(): parse_yaml(text, place)[0]}, place)
        return document

    def with_values(self, changes: Mapping[str, Any], place: str) -> Self:
        """With each dotted key set. `place` is where messages say that they were written."""
        values, places = _copied(self.values), dict(self.places)
        for dotted, value in changes.items():
            key = self.key_of(dotted, place)
            _assign(values, key, _copied(value), place)
            places = {each: known for each, known in places.items() if each[: len(key)] != key}
            places = {key[:depth]: place for depth in range(1, len(key) + 1)} | places
        return replace(self, values=values, places=places)

    def key_of(self, dotted: str, place: str) -> Key:
        """A strategy goes by its name or number; `strategies.` and `params.` may be left out."""
        if dotted.startswith("sweep.grid."):
            return "sweep", "grid", dotted.removeprefix("sweep.grid.")
        head, _, rest = dotted.partition(".")
        labels = [_label(entry) for entry in _entries(self.values)]
        names = {str(index): index for index in range(len(labels))}
        names |= {end: index for index, label in enumerate(labels) for end in self._as_inherited(label)}
        names |= {label: index for index, label in enumerate(labels)}
        if head != "strategies" or not rest:
            words = (name for name in names if name in labels or not name.isdecimal())
            if self._is_a_block(head) or not any(dotted.startswith(f"{word}.") for word in words):
                return tuple(dotted.split("."))
            rest = dotted
        # With one market, `market` can only be a parameter of the strategy's own.
        entry_keys = ["use", "name", "params", *(["market"] if "markets" in self.values else [])]
        for name in sorted(names, key=len, reverse=True):
            if rest.startswith(f"{name}."):
                tail = rest.removeprefix(f"{name}.").split(".")
                return "strategies", names[name], *(tail if tail[0] in entry_keys else ["params", *tail])
        raise BacktesterError(
            f"{place}: {dotted} names no strategy's key. {suggest(rest.partition('.')[0], labels)}"
        )

    def _is_a_block(self, head: str) -> bool:
        """Whether a dotted key that begins so is the config's own, even if a strategy has that name."""
        if head == "markets":
            return head in self.values
        may_name_a_strategy = "account", "horizon", "hedge", "discount", "positions"
        return head in Config.model_fields and head not in may_name_a_strategy

    def _as_inherited(self, label: str) -> list[str]:
        """What a base config may call a strategy whose path has been moved: any ending of that path."""
        parts = label.split("/")
        return ["/".join(parts[start:]) for start in range(1, len(parts))] if self.base_folders else []


def _entries(values: dict[str, Any]) -> list[Any]:
    entries = values.get("strategies")
    return entries if isinstance(entries, list) else [] if entries is None else [entries]


def _label(entry: Any) -> str:
    use = entry.get("name") or entry.get("use") if isinstance(entry, dict) else entry
    return label_of(use)


def _copied(value: Any) -> Any:
    """Mappings and lists anew; DataFrames and classes as they are."""
    if isinstance(value, Mapping):
        return {key: _copied(each) for key, each in value.items()}
    return [_copied(each) for each in value] if isinstance(value, list | tuple) else value


def _without_nulls(value: Any) -> Any:
    """A null stands for the default, except where it is itself a value to be passed on."""
    if isinstance(value, dict):
        kept = {key: each for key, each in value.items() if each is not None}
        return {
            key: each if key in ("params", "grid") else _without_nulls(each) for key, each in kept.items()
        }
    return list(map(_without_nulls, value)) if isinstance(value, list) else value


def _assign(values: dict[str, Any], key: Key, value: Any, place: str) -> None:
    """Sets one key in place, making the blocks on the way and widening any short form that is in it."""
    if key[0] == "strategies":
        values["strategies"] = _entries(values)
    inner: Any = values
    part: Any
    for depth, part in enumerate(key):
        if isinstance(inner, list):
            if not (str(part).isdecimal() and len(str(part)) < 9 and int(part) < len(inner)):
                raise BacktesterError(
                    f"{place}: {key[depth - 1]} is a list of {len(inner)}, with no item {part}"
                )
            part = int(part)
        if depth == len(key) - 1:
            inner[part] = value
            return
        now = inner[part] if isinstance(inner, list) else inner.get(part)
        if not isinstance(now, dict | list):
            block = str(key[2] if key[0] == "markets" and depth >= 2 else key[0])
            if now is not None and block not in _LONG_FORMS:
                raise BacktesterError(f"{place}: {part} is {now!r}, which has no key {key[depth + 1]}")
            inner[part] = {} if now is None else {_LONG_FORMS[block]: now}
        inner = inner[part]


def _read(path: Path) -> tuple[dict[str, Any], dict[Key, str]]:
    try:
        with path.open("rb") as file:
            text = decode(file.read(4 * MAX_CHARACTERS + 8))
    except (OSError, ValueError, BacktesterError) as error:
        raise BacktesterError(
            f"{path}: cannot read the config ({getattr(error, 'strerror', error)})"
        ) from None
    values, places = parse_yaml(text, str(path))
    if not isinstance(values, dict):
        raise BacktesterError(f"{path}, line 1: a config is a mapping with keys such as `market` and `data`")
    return values, {(): str(path), **places}
