"""What a saved run needs to run again: its code, and its data, checked against the hashes in the manifest.

A folder records no path of the machine that wrote it, so the place where its data paths start is sought.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from backtester.plugins.loading import BUNDLED, Plugin, from_code
from backtester.store.digests import has_digest
from backtester.store.plugin_code import PluginCode
from backtester.store.scratch import blaming_the_temporary_folder


def restored_plugins(saved: Mapping[str, PluginCode], scratch: Path) -> list[Plugin]:
    """Copies each strategy's saved code into `scratch`, and runs it from there."""
    with blaming_the_temporary_folder():
        copies = [code.copied_to(scratch / f"code/{number}") for number, code in enumerate(saved.values(), 1)]
    return list(map(from_code, copies))


def likeliest_data_folder(hashes: Mapping[str, str], run_dir: Path) -> Path:
    """The usual place that has the most of a run's files, and of those the most unchanged."""

    def counts(folder: Path) -> tuple[int, int]:
        found = [name for name in hashes if os.path.isfile(folder / name)]
        return len(found), sum(has_digest(folder / name, hashes[name]) for name in found)

    homes = [Path(), *Path(os.path.abspath(run_dir)).parents[:2]]
    places = [home / name for home in homes for name in ("", "configs", "data")]
    return max([*places, BUNDLED / "configs"], key=counts)


def input_changes(hashes: Mapping[str, str], files: list[Path], folder: Path) -> Iterator[tuple[str, str]]:
    """Each file that the run read or that its config leads to, and how it differs, if it does."""
    seen = set()
    for file in dict.fromkeys(files):
        names = [name for name in hashes if folder / name == file]
        # A path written in full is recorded from the data's folder, if it was inside that.
        names = names or [name for name in hashes if file.as_posix().endswith(f"/{name}")]
        seen.update(names)
        if not names:
            yield str(file), "is new: the config's paths match it, and the run did not read it"
        else:
            is_same = any(has_digest(file, hashes[name]) for name in names)
            yield names[0], "" if is_same else "has changed since the run"
    yield from ((name, "was read by the run, and is gone") for name in hashes if name not in seen)
