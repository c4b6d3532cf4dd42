"""What a worker is sent, and what it does with it."""

import gc
import os
import pickle
from contextlib import chdir, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self

from backtester.assembly.cautions import cautions, data_cautions
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import require_strategies
from backtester.assembly.ready import ready_run
from backtester.config.document import Document
from backtester.config.inherited import uses_in
from backtester.config.model import Config
from backtester.conventions.errors import OUT_OF_MEMORY, BacktesterError
from backtester.engine.clock import run_clock
from backtester.plugins import loading
from backtester.plugins.code import HashedFile, PluginCode
from backtester.sweeps.inputs import DatasetHandle
from backtester.sweeps.measures import context_for, measure
from backtester.sweeps.tasks import GRID_PLACE, Outcome, Task, digest
from backtester.wording.sweeps import MOST_WARNINGS


class Job(NamedTuple):
    """A task with its data, ready to be run."""

    number: int
    """Its place among the tasks that were asked for."""
    task: Task
    data: DatasetHandle


class Shipped(NamedTuple):
    """A plug-in in a form that can travel."""

    code: PluginCode
    class_name: str
    hashes: dict[str, str]


@dataclass(frozen=True)
class Bundle:
    """The config and all the plug-ins that its grid names. The client reads them once, before any point."""

    document: Document
    shipped: dict[str, Shipped] = field(default_factory=dict)
    """By `use`. A class that was given as one travels inside the config."""
    faults: dict[str, str] = field(default_factory=dict)
    """Why a plug-in could not be loaded, by `use`."""

    @classmethod
    def of(cls, document: Document) -> Self:
        bundle = cls(replace(document, values={k: v for k, v in document.values.items() if k != "sweep"}))
        for use in dict.fromkeys(use for use in uses_in(document.values) if isinstance(use, str)):
            try:
                plugin = loading.load(use, document.folder, *document.projects_for(use))
            except (BacktesterError, OSError, ValueError) as error:
                bundle.faults[use] = str(error)
            else:
                assert plugin.code is not None
                bundle.shipped[use] = Shipped(plugin.code, plugin.class_name, plugin.hashes)
        return bundle

    @property
    def hashes(self) -> dict[str, dict[str, str]]:
        return {use: each.hashes for use, each in self.shipped.items()}

    @property
    def late_files(self) -> list[HashedFile]:
        """The files that the plug-ins have imported in this process, beyond those that were shipped."""
        return [file for each in self.shipped.values() for file in each.code.files_beyond(each.hashes)]

    def copied_to(self, folder: Path) -> Self:
        """The same, with the plug-ins' files written under `folder`."""
        shipped = {
            use: each._replace(code=each.code.copied_to(folder / digest(use)[:12]))
            for use, each in self.shipped.items()
        }
        return replace(self, shipped=shipped)

    def plugin(self, use: Any) -> loading.Plugin:
        """Run afresh for each point, so that what one point leaves in its modules cannot reach the next."""
        if not isinstance(use, str):
            return loading.load(use, self.document.folder)
        if use in self.faults:
            raise BacktesterError(self.faults[use])
        code, class_name, hashes = self.shipped[use]
        plugin = loading.from_code(code, class_name)
        if not code.sources and plugin.hashes != hashes:
            raise BacktesterError(f"the installed strategy {use} is not the one that this sweep began with")
        return plugin


class Evaluator:
    """Runs jobs in this process, and keeps the last one's data set."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self._data: dict[str, Dataset] = {}

    def load(self, job: Job) -> tuple[Document, Dataset]:
        """The job's config and data."""
        document = self.bundle.document.with_values(job.task.settings, GRID_PLACE)
        key, copy = job.data
        if key not in self._data:
            self.forget()
            with document.naming_places():
                self._data[key] = (
                    pickle.loads(copy.read_bytes())
                    if copy
                    else Dataset.of(document.config, document.data_folder)
                )
        return document, self._data[key]

    def forget(self) -> None:
        """Frees the data set, whose parts refer to each other."""
        if self._data:
            self._data.clear()
            gc.collect()

    def prepare(self, job: Job) -> None:
        """Loads and audits the data ahead of `evaluate`, which meets any fault again and reports it."""
        if job.data.key not in self._data:
            with suppress(Exception):
                document, dataset = self.load(job)
                data_cautions(document.config, dataset)

    def evaluate(self, job: Job) -> Outcome:
        warnings: list[str] = []
        with chdir(os.curdir):  # a plug-in may move, and the next point starts here
            try:
                document, dataset = self.load(job)
                warnings = data_cautions(document.config, dataset)
                with document.naming_places():
                    outcome = self._run(document.config, dataset, job.task)
            except Exception as error:
                outcome = Outcome({}, _cause(error), warnings=_bounded(warnings))
        return outcome._replace(data_key=job.data.key)

    def _run(self, config: Config, dataset: Dataset, task: Task) -> Outcome:
        require_strategies(config)
        plugins = [self.bundle.plugin(each.use) for each in config.strategies]
        adjusted = partial(context_for, task.role, self.bundle.document.config.period)
        _, contexts, strategies = ready_run(config, plugins, dataset, adjusted)
        desks = run_clock(contexts, strategies)
        figures = {desk.name: measure(task.role, desk, dataset, config) for desk in desks}
        warnings = cautions(config, dataset, desks) if task.role == "point" else []
        return Outcome(figures, "", config.currency, _bounded(warnings), self.bundle.late_files)


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return str(error) if isinstance(error, BacktesterError) else repr(error)


def _bounded(warnings: list[str]) -> list[str]:
    return list(dict.fromkeys(warnings))[:MOST_WARNINGS]
