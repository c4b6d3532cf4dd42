"""What a sweep reads as it goes. Data is read when first needed, and no file is seen in two versions."""

import pickle
from pathlib import Path
from typing import Any, NamedTuple

from backtester.assembly.dataset import Dataset
from backtester.config.document import Document
from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.store.digests import file_digest
from backtester.store.scratch import blaming_the_temporary_folder
from backtester.sweeps.tasks import GRID_PLACE, Outcome, Task, digest

_DATA_BLOCKS = ("market", "markets", "data", "horizon", "interpolation")


def chooses_data(dotted: str) -> bool:
    """Whether a setting of this key can change the data that is loaded."""
    return dotted.partition(".")[0] in _DATA_BLOCKS or dotted in ("risk", "risk.max_volume_pct")


def _data_key(config: Config) -> str:
    """Equal for configs that load the same data."""
    markets = [
        (name, each.spec, each.data, each.horizon_months, each.interpolation.meetings_file)
        for name, each in config.by_market.items()
    ]
    return digest(markets, config.markets is None, config.risk.max_volume_pct is None)


class DatasetHandle(NamedTuple):
    """What a worker needs to come by one data set."""

    key: str
    """A hash of its settings and of its files' content."""
    copy: Path | None
    """The data as the client read it, pickled. None for a simulation, which a worker makes for itself."""


class Inputs:
    """The client's record of the files. It alone reads the user's data."""

    def __init__(self, document: Document, scratch: Path) -> None:
        self._document, self._scratch = document, scratch
        self._by_places: dict[tuple[int, ...], DatasetHandle | str] = {}
        self._by_key: dict[str, DatasetHandle | str] = {}
        self._first_seen: dict[str, Any] = {}
        self.is_simulated = False
        self.data_files: list[dict[str, Any]] = []
        """The manifest's row for each."""
        self.late_hashes: dict[str, str] = {}
        """By name, the plug-ins' files that were first imported as a point ran."""

    def data_for(self, task: Task) -> DatasetHandle | str:
        """A message, if the task's config or data is at fault."""
        if task.data_places not in self._by_places:
            try:
                document = self._document.with_values(task.settings, GRID_PLACE)
            except BacktesterError as error:
                return str(error)
            if (key := _data_key(document.config)) not in self._by_key:
                self._by_key[key] = self._read(key, document)
            self._by_places[task.data_places] = self._by_key[key]
        return self._by_places[task.data_places]

    def gave(self, task: Task, earlier: Outcome) -> bool:
        """Whether an earlier attempt's outcome came from the files as they are now."""
        data = self.data_for(task)
        if isinstance(data, str) or data.key != earlier.data_key:
            return False
        files = ((Path(path), sha256) for _, path, sha256 in earlier.late_files)
        return all(path.is_file() and file_digest(path) == sha256 for path, sha256 in files)

    def note_late_files(self, outcome: Outcome) -> None:
        for name, path, sha256 in outcome.late_files:
            self._expect(path, sha256, name=path)
            self.late_hashes[name] = sha256

    def _read(self, key: str, document: Document) -> DatasetHandle | str:
        config, markets = document.config, document.config.by_market.values()
        if all(each.data.simulate and not each.interpolation.meetings_file for each in markets):
            self.is_simulated = True
            return DatasetHandle(key, None)
        try:
            dataset = Dataset.of(config, document.data_folder)
        except BacktesterError as error:
            return document.message(error)
        for reading in dataset.readings:
            if reading.file != f"the {reading.key} DataFrame":
                self._expect(reading.file, reading.sha256, name=reading.file)
        for market in markets:  # a glob must go on finding the same files
            for table, sources in market.data.sources.items():
                files = [each.file for each in dataset.markets[market.name].readings if each.key == table]
                name = f"the files of {'.'.join(map(str, market.key('data', table)))}"
                self._expect(digest(table, [each.path for each in sources]), files, name)
        self.is_simulated |= dataset.is_simulated
        rows = dataset.manifest(config)["inputs"]
        self.data_files += [row for row in rows if row not in self.data_files]
        _ = dataset.audit  # made here once, and not again by each worker
        with blaming_the_temporary_folder():
            (copy := self._scratch / key).write_bytes(pickle.dumps(dataset))
        return DatasetHandle(digest(key, rows), copy)

    def _expect(self, subject: str, found: Any, name: str) -> None:
        """Stops the sweep if something else was found there before."""
        if self._first_seen.setdefault(subject, found) != found:
            raise BacktesterError(
                f"{name} changed while the sweep ran, so its points would not be comparable. Run the same "
                "command again: it redoes the points that used the earlier version"
            )
