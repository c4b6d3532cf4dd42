"""What a saved run needs to run again: its code, and its data, checked against the hashes in the manifest.

A folder records no path of the machine that wrote it, so the place where its data paths start is sought.
"""

import glob
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from backtester.config.model import Config
from backtester.conventions.errors import BacktesterError
from backtester.plugins.code import PluginCode
from backtester.plugins.loading import BUNDLED, Plugin, from_code
from backtester.store.digests import has_digest
from backtester.store.recipes import SavedCode
from backtester.store.scratch import blaming_the_temporary_folder


class Inputs(NamedTuple):
    """A saved run's data files, as they are now when its paths start from one folder."""

    folder: Path
    unchanged: list[str]
    differences: list[str]
    """A sentence for each file that has changed, gone, or come to match one of the config's globs."""
    missing: list[str]
    """The config's paths that lead to no file."""


def restored_plugins(saved: list[SavedCode], scratch: Path) -> list[Plugin]:
    """Copies each strategy's saved code into `scratch`, and runs it from there."""
    plugins = []
    for number, each in enumerate(saved, 1):
        with blaming_the_temporary_folder():
            code = PluginCode.restored(each.sources, each.entry, scratch / "code" / str(number))
        plugins.append(from_code(code, each.class_name))
    return plugins


def find_inputs(config: Config, hashes: Mapping[str, str], run_dir: Path, data_dir: Path | None) -> Inputs:
    """Looks in `data_dir` or, with none, takes the usual place that has the most files unchanged.

    `hashes` is by each file's name in the manifest. Raises `BacktesterError` if no place has all the files.
    """
    paths, tried = _paths_in(config), []
    for folder in _usual_places(run_dir) if data_dir is None else [data_dir]:
        tried.append(found := _inputs_in(folder, paths, hashes))
        if not found.missing and not found.differences:
            return found
    best = max(tried, key=lambda each: (-len(each.missing), len(each.unchanged)))
    if not best.missing:
        return best
    if in_full := [path for path in best.missing if os.path.isabs(os.path.expanduser(path))]:
        raise BacktesterError(
            f"{run_dir} cannot be run again without its data: {', '.join(in_full)} cannot be found. Its "
            "config gave that path in full, so --data-dir does not move it. Put the data back there, or "
            "link to it from there"
        )
    where = (
        f"under {data_dir}"
        if data_dir is not None
        else "from the working folder, the two folders above the run, or `configs` or `data` in those"
    )
    raise BacktesterError(
        f"{run_dir} cannot be run again without its data: {', '.join(best.missing)} cannot be found {where}. "
        "A run folder does not record where its data was. Give --data-dir the folder of the run's config, or "
        "the --data-dir that the run was given"
    )


def _usual_places(run_dir: Path) -> list[Path]:
    """The last is for the demo and the bundled configs."""
    homes = [Path(), *Path(os.path.abspath(run_dir)).parents[:2]]
    return [*(home / name for home in homes for name in ("", "configs", "data")), BUNDLED / "configs"]


def _paths_in(config: Config) -> list[str]:
    paths = []
    for market in config.by_market.values():
        sources = (source for listed in market.data.sources.values() for source in listed)
        paths += [path for source in sources for path in source.path]
        if market.interpolation.meetings_file:
            paths.append(market.interpolation.meetings_file)
    return list(dict.fromkeys(paths))


def _inputs_in(folder: Path, paths: list[str], hashes: Mapping[str, str]) -> Inputs:
    matches = {path: _matches(path, folder) for path in paths}
    unchanged, differences, seen = [], [], set()
    for file in dict.fromkeys(file for files in matches.values() for file in files):
        names = [name for name in hashes if folder / os.path.expanduser(name) == file]
        # A path written in full is recorded from the data's folder, if it was inside that.
        names = names or [name for name in hashes if file.as_posix().endswith(f"/{name}")]
        seen.update(names)
        if not names:
            differences.append(f"{file} is new: the config's paths match it, and the run did not read it.")
        elif any(has_digest(file, hashes[name]) for name in names):
            unchanged.append(names[0])
        else:
            differences.append(f"{names[0]} has changed since the run.")
    differences += [f"{name} was read by the run, and is gone." for name in hashes if name not in seen]
    return Inputs(folder, unchanged, differences, [path for path, files in matches.items() if not files])


def _matches(path: str, folder: Path) -> list[Path]:
    """The file of this name or, failing that, those that match it as a glob, less Excel's lock files."""
    path = os.path.expanduser(path)
    if os.path.isfile(folder / path):
        return [folder / path]
    files = (folder / name for name in sorted(glob.glob(path, root_dir=folder)))
    return [file for file in files if os.path.isfile(file) and not file.name.startswith("~$")]
