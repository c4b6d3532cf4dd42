"""A sweep's data, which the client reads before the first point. No file is seen in two versions."""

import pickle
from pathlib import Path
from typing import Any

from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.store.scratch import blaming_the_temporary_folder
from backtester.sweeps.tasks import GRID_PLACE, Task, TaskData, digest


class Inputs:
    """Gives each point its data, and keeps the record of the files."""

    def __init__(self, document: Document, scratch: Path) -> None:
        self._document, self._scratch = document, scratch
        self._by_key: dict[str, TaskData] = {}
        self._first_seen: dict[str, Any] = {}
        self.is_simulated = False
        self.data_files: list[dict[str, Any]] = []
        """The manifest's row for each."""

    def task(self, settings: dict[str, Any]) -> Task:
        """The run that has these settings, with its data read."""
        try:
            document = self._document.with_values(settings, GRID_PLACE)
        except BacktesterError as error:
            return Task(settings, TaskData(fault=str(error)))
        if (key := _data_key(document)) not in self._by_key:
            self._by_key[key] = self._read(key, document)
        return Task(settings, self._by_key[key])

    def expect(self, subject: str, found: Any) -> None:
        """Stops the sweep if something else was found there before."""
        if self._first_seen.setdefault(subject, found) != found:
            raise BacktesterError(
                f"{subject} changed while the sweep ran, so its points would not be comparable. Run the same "
                "command again: it redoes the points that used the earlier version"
            )

    def _read(self, key: str, document: Document) -> TaskData:
        config, markets = document.config, document.config.by_market.values()
        reads_a_file = config.positions or any(each.interpolation.meetings_file for each in markets)
        if all(each.data.simulate for each in markets) and not reads_a_file:
            self.is_simulated = True
            return TaskData(key)
        try:
            dataset = Dataset.of(config, document.data_folder)
        except BacktesterError as error:
            return TaskData(fault=document.message(error))
        for reading in dataset.readings:
            if reading.file != f"the {reading.key} DataFrame":
                self.expect(reading.file, reading.sha256)
        self.is_simulated |= dataset.is_simulated
        rows = dataset.manifest(config)["inputs"]
        self.data_files += [row for row in rows if row not in self.data_files]
        _ = dataset.audit  # made here once, and not again by each worker
        with blaming_the_temporary_folder():
            (copy := self._scratch / key).write_bytes(pickle.dumps(dataset))
        return TaskData(digest(key, rows), copy)


def _data_key(document: Document) -> str:
    """Equal for configs that load the same data."""
    config = document.config
    markets = [
        (name, each.spec, each.data, each.horizon_months, each.discount, each.interpolation.meetings_file)
        for name, each in config.by_market.items()
    ]
    return digest(markets, config.positions, config.markets is None, config.risk.max_volume_pct is None)
