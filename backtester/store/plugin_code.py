"""A plug-in's code as bytes: what is hashed, run, kept in a run folder and sent to a sweep's workers."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from backtester.store.digests import digest


@dataclass(frozen=True)
class PluginCode:
    """A strategy's file, and the user's other files that it imports. Each is read once."""

    entry: str
    """Where the strategy is: one of `sources`, or else a module's name."""
    class_name: str = ""
    """Empty where it is the only strategy there."""
    sources: dict[str, bytes] = field(default_factory=dict)
    """By each file's path from the folder of its top package. It grows if a running plug-in finds more."""
    paths: dict[str, Path] = field(default_factory=dict)
    """Where each of those is on this machine. Empty for an installed package, which Python imports."""
    root: Path | None = None
    """The plug-in's folder, which is searched before Python's path."""

    @property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each of `sources`."""
        return {name: digest(source) for name, source in sorted(self.sources.items())}

    def copied_to(self, folder: Path) -> "PluginCode":
        """The same code, with its files written under `folder`."""
        paths = {name: folder / name for name in self.sources}
        for name, path in paths.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self.sources[name])
        return replace(self, sources=dict(self.sources), paths=paths, root=folder)
