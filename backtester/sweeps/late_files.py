"""Keeping a sweep to one version of the files that its plug-ins find only as they run."""

from pathlib import Path

from backtester.store.digests import file_digest
from backtester.sweeps.datasets import DataChangedError
from backtester.sweeps.tasks import Outcome


class LateFiles:
    """The client's record of those files. No scan of the source names them, so each point reports them."""

    def __init__(self) -> None:
        self._by_path: dict[str, str] = {}
        self.hashes: dict[str, str] = {}
        """By name, for the manifest."""

    def are_unchanged(self, earlier: Outcome) -> bool:
        """Whether a point that an earlier attempt finished ran the files as they are now."""
        try:
            return all(file_digest(Path(path)) == sha256 for _, path, sha256 in earlier.late_files)
        except OSError:
            return False

    def note(self, outcome: Outcome) -> None:
        """Raises `DataChangedError` if another point ran another version."""
        for name, path, sha256 in outcome.late_files:
            if self._by_path.setdefault(path, sha256) != sha256:
                raise DataChangedError(
                    f"{path} changed while the sweep ran, so its points would not be comparable. Run the "
                    "same command again: it redoes the points that used the earlier code"
                )
            self.hashes[name] = sha256
