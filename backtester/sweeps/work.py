"""What a worker is sent, and what it does with it."""

import gc
import os
import pickle
from contextlib import chdir, suppress
from dataclasses import replace
from functools import partial
from typing import Any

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
from backtester.store.plugin_code import PluginCode
from backtester.sweeps.measures import context_for, measure
from backtester.sweeps.tasks import GRID_PLACE, Outcome, Task
from backtester.wording.sweeps import MOST_WARNINGS

_POINTS_A_FULL_COLLECTION = 100


class Evaluator:
    """Runs a sweep's tasks in this process. A copy of it is sent to each worker."""

    def __init__(self, document: Document, saved: dict[str, PluginCode] | None = None) -> None:
        """Reads all the plug-ins that the config and its grid name, unless their code was `saved`."""
        self.document = replace(document, values={k: v for k, v in document.values.items() if k != "sweep"})
        self.code: dict[str, PluginCode] = {}
        """By `use`. A class that was given as one travels inside the config."""
        self._faults: dict[str, str] = {}
        self._data: dict[str, Dataset] = {}
        for use in dict.fromkeys(use for use in uses_in(document.values) if isinstance(use, str)):
            try:
                if saved is None:
                    self.code[use] = loading.load(use, document.folder, *document.projects_for(use)).code
                elif use in saved:
                    self.code[use] = saved[use]
                else:
                    raise BacktesterError(f"strategy {use} did not load when this sweep was first run")
            except (BacktesterError, OSError, ValueError) as error:
                self._faults[use] = str(error)
        self.hashes = {use: code.hashes for use, code in self.code.items()}
        """Of the files that were found as they loaded."""

    def __getstate__(self) -> dict[str, Any]:
        """A copy goes without the data set."""
        return vars(self) | {"_data": {}}

    def load(self, task: Task) -> tuple[Document, Dataset]:
        """The task's config and data, which is kept for the next. Raises what stops it from running."""
        document = self.document.with_values(task.settings, GRID_PLACE)
        key, copy, data_fault = task.data
        with document.naming_places():
            if not (config := document.config).positions:
                require_strategies(config)
            faults = [self._faults.get(each.use) for each in config.strategies if isinstance(each.use, str)]
            if fault := next(filter(None, faults), data_fault):
                raise BacktesterError(fault)
            if key not in self._data:
                self.forget()
                self._data[key] = (
                    pickle.loads(copy.read_bytes()) if copy else Dataset.of(config, document.data_folder)
                )
        return document, self._data[key]

    def forget(self) -> None:
        """Frees the data set, whose parts refer to each other."""
        if self._data:
            self._data.clear()
            gc.collect()

    def prepare(self, task: Task) -> None:
        """Loads and audits the data ahead of `evaluate`, which meets any fault again and reports it."""
        if task.data.key not in self._data:
            with suppress(Exception):
                document, dataset = self.load(task)
                data_cautions(document.config, dataset)

    def evaluate(self, task: Task) -> Outcome:
        warnings: list[str] = []
        gc.collect(2 if gc.get_count()[2] > _POINTS_A_FULL_COLLECTION else 1)  # the last point's plug-ins
        with chdir(os.curdir):  # a plug-in may move, and the next point starts here
            try:
                document, dataset = self.load(task)
                warnings = data_cautions(document.config, dataset)
                with document.naming_places():
                    return self._run(document.config, dataset, task)
            except Exception as error:
                return Outcome({}, _cause(error), warnings=_bounded(warnings))

    def _run(self, config: Config, dataset: Dataset, task: Task) -> Outcome:
        plugins = [self._plugin(each.use) for each in config.strategies]
        adjusted = partial(context_for, task.role, self.document.config.period)
        _, contexts, strategies = ready_run(config, plugins, dataset, adjusted)
        desks = run_clock(contexts, strategies)
        figures = measure(task.role, desks, dataset, config)
        warnings = cautions(config, dataset, desks) if task.role == "point" else []
        late_files = [
            (name, str(path), code.hashes[name])
            for use, code in self.code.items()
            for name, path in code.paths.items()
            if name not in self.hashes[use]
        ]
        return Outcome(figures, "", config.currency, _bounded(warnings), late_files)

    def _plugin(self, use: Any) -> loading.Plugin:
        """Run afresh for each point, so that what one point leaves in its modules cannot reach the next."""
        if not isinstance(use, str):
            return loading.load(use, self.document.folder)
        plugin = loading.from_code(self.code[use])
        if plugin.code.sources != self.code[use].sources:
            raise BacktesterError(f"the installed strategy {use} is not the one that this sweep began with")
        return plugin


def _cause(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return OUT_OF_MEMORY
    return str(error) if isinstance(error, BacktesterError) else repr(error)


def _bounded(warnings: list[str]) -> list[str]:
    return list(dict.fromkeys(warnings))[:MOST_WARNINGS]
