"""What a worker is sent, and what it does with it."""

import hashlib
import json
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from backtester.analysis.performance import Performance
from backtester.analysis.summary import main_figures, sharpe_figures
from backtester.collection import rare_collection
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.engine import plugins
from backtester.engine.clock import run_clock
from backtester.inputs import Loaded, plain
from backtester.lineup import make_strategies

GRID_PLACE = "sweep.grid"


class Task(NamedTuple):
    settings: dict[str, Any]
    """By dotted config key."""
    stop_day: int | None = None


class Outcome(NamedTuple):
    figures: dict[str, dict[str, Any]]
    """By strategy; empty if the point failed."""
    error: str = ""


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(plain(parts), sort_keys=True).encode()).hexdigest()


def data_key(config: Config) -> str:
    """Equal for configs that load the same data."""
    return digest(config.market, config.data)


@dataclass(frozen=True)
class Shipped:
    """A plug-in that was loaded from a file, in a form that can travel."""

    root: Path
    main: str
    class_name: str
    sources: dict[str, bytes]


@dataclass
class Bundle:
    """All that the points need. It is read once, by the client, and sent once to each worker."""

    document: Document
    data: dict[str, Loaded] = field(default_factory=dict)
    files: dict[str, Shipped] = field(default_factory=dict)
    """By `use`. Any other plug-in is installed, and is imported on the worker."""
    faults: dict[str, str] = field(default_factory=dict)
    """Why some data or plug-in could not be loaded, by its key or `use`."""
    is_remote: bool = False

    def evaluate(self, task: Task) -> Outcome:
        try:
            with rare_collection():
                document = self.document.with_values(task.settings, GRID_PLACE)
                entries, key = document.config.strategies, data_key(document.config)
                for needed in (key, *(entry.use for entry in entries)):
                    if needed in self.faults:
                        raise BacktesterError(self.faults[needed])
                strategies = make_strategies(document, [self._plugin(entry.use) for entry in entries])
                desks = run_clock(self.data[key].setup(document, task.stop_day), strategies)
                return Outcome(
                    {
                        desk.name: main_figures(desk, performance := Performance(desk))
                        | {"sharpe": sharpe_figures(performance)["sharpe"]}
                        for desk in desks
                    }
                )
        except BacktesterError as error:
            return Outcome({}, str(error))

    def _plugin(self, use: str) -> plugins.Plugin:
        """Loaded afresh for each point, so that what one point leaves in its module cannot reach the next."""
        if (shipped := self.files.get(use)) is None:
            return plugins.load(use, self.document.folder)
        root = Path(self._scratch.name, digest(use)[:12]) if self.is_remote else shipped.root
        if not root.exists():
            for name, source in shipped.sources.items():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_bytes(source)
        return plugins.from_sources(root, shipped.main, shipped.class_name, shipped.sources)

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="backtester-")
