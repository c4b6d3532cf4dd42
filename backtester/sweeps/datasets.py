"""A sweep's data sets: each is read once, when a point first needs it, and few are in memory at a time."""

import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, cast

from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.store.scratch import blaming_the_temporary_folder
from backtester.sweeps.tasks import GRID_PLACE, Task, digest

_DATA_BLOCKS = ("market", "markets", "data", "horizon", "interpolation")


class DataChangedError(BacktesterError):
    """A file was saved while the sweep ran. This stops the sweep, and not just one point."""


def chooses_data(dotted: str) -> bool:
    """Whether a setting of this key can change `data_key`."""
    return dotted.partition(".")[0] in _DATA_BLOCKS or dotted in ("risk", "risk.max_volume_pct")


def data_key(config: Config) -> str:
    """Equal for configs that load the same data."""
    markets = [
        (name, each.spec, each.data, each.horizon_months, each.interpolation.meetings_file)
        for name, each in config.by_market.items()
    ]
    return digest(markets, config.markets is None, config.risk.max_volume_pct is None)


@dataclass(frozen=True)
class DatasetHandle:
    """What a worker needs to come by one data set."""

    key: str
    """A hash of its settings and of its files' content."""
    copy: Path | None
    """The data as the client read it, pickled. None for a simulation, which a worker makes for itself."""

    def load(self, document: Document) -> Dataset:
        if self.copy is not None:
            return cast(Dataset, pickle.loads(self.copy.read_bytes()))
        with document.naming_places():
            return Dataset.of(document.config, document.data_folder)


class _Fact(NamedTuple):
    """Something that was found on reading a data set, and must be found again by any other."""

    subject: str
    name: str
    """The subject, as a message calls it."""
    found: Any


class DatasetRegister:
    """The client's record of the data sets. It alone reads the user's files."""

    def __init__(self, document: Document, scratch: Path) -> None:
        self._document, self._scratch = document, scratch
        self._by_settings: dict[str, DatasetHandle] = {}
        self._by_key: dict[str, DatasetHandle | str] = {}
        """With the message in place of a data set that could not be read."""
        self._first_read: dict[str, Any] = {}
        self._inputs: dict[str, list[dict[str, Any]]] = {}
        self.is_simulated = False

    @property
    def inputs(self) -> list[dict[str, Any]]:
        """The manifest's row for each file that has been read, once each."""
        return list({digest(row): row for rows in self._inputs.values() for row in rows}.values())

    def of(self, task: Task) -> DatasetHandle:
        """Raises `BacktesterError` if the task's config or data is at fault."""
        settings = digest({key: value for key, value in task.settings.items() if chooses_data(key)})
        if settings not in self._by_settings:
            document = self._document.with_values(task.settings, GRID_PLACE)
            if (key := data_key(document.config)) not in self._by_key:
                self._by_key[key] = self._read(key, document)
            if isinstance(found := self._by_key[key], str):
                raise BacktesterError(found)
            self._by_settings[settings] = found
        return self._by_settings[settings]

    def _read(self, key: str, document: Document) -> DatasetHandle | str:
        config = document.config
        if all(
            each.data.simulate and not each.interpolation.meetings_file for each in config.by_market.values()
        ):
            self.is_simulated = True
            return DatasetHandle(key, None)
        try:
            dataset = Dataset.of(config, document.data_folder)
        except BacktesterError as error:
            return document.message(error)
        self._refuse_changes(config, dataset)
        self.is_simulated |= dataset.is_simulated
        self._inputs[key] = dataset.manifest(config)["inputs"]
        _ = dataset.audit  # made here once, and not again by each worker
        with blaming_the_temporary_folder():
            (copy := self._scratch / key).write_bytes(pickle.dumps(dataset))
        return DatasetHandle(digest(key, self._inputs[key]), copy)

    def _refuse_changes(self, config: Config, dataset: Dataset) -> None:
        """Two data sets may share a file or a glob, and must then have found the same in it."""
        facts = [
            _Fact(reading.file, reading.file, reading.sha256)
            for reading in dataset.readings
            if reading.file != f"the {reading.key} DataFrame"
        ]
        for market in config.by_market.values():
            for key, sources in market.data.sources.items():
                files = [each.file for each in dataset.markets[market.name].readings if each.key == key]
                name = f"the files of {'.'.join(map(str, market.key('data', key)))}"
                facts.append(_Fact(digest(key, [each.path for each in sources]), name, files))
        for subject, name, found in facts:
            if self._first_read.setdefault(subject, found) != found:
                raise DataChangedError(
                    f"{name} changed while the sweep ran, so its points would not be comparable. Run the "
                    "same command again: it redoes the points that used the earlier data"
                )
