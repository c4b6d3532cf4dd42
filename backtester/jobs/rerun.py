"""A saved run or sweep, run again."""

import os
from pathlib import Path
from typing import NamedTuple

from backtester.assembly.dataset import Dataset
from backtester.assembly.saved_inputs import input_changes, likeliest_data_folder, restored_plugins
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.jobs.arguments import PathLike, as_path
from backtester.jobs.run import backtest
from backtester.report.progress import Progress, showing_progress
from backtester.store.differences import Change, ChangedTable, differences, tables_in
from backtester.store.manifest import Manifest, reading
from backtester.store.plugin_code import PluginCode
from backtester.store.recipes import CONFIG, RECIPES, read_recipe
from backtester.store.run_folder import checked_manifest, read_record, write_record
from backtester.store.scratch import blaming_the_temporary_folder, scratch_folder
from backtester.sweeps.sweeping import sweeping


class Saved(NamedTuple):
    """A folder that is unchanged, and whose data has been found. None of its code has been run."""

    folder: Path
    manifest: Manifest
    simulated: bool
    document: Document
    code: dict[str, PluginCode]
    dataset: Dataset | None
    """A run's. A sweep reads its own, which may differ from point to point."""
    inputs: dict[str, str]
    """By each data file's name, how it differs from what was read; empty if it does not."""


class Rerun(NamedTuple):
    """What `rerun` gives: all that differed."""

    inputs: dict[str, str]
    """By data file, how it has changed."""
    versions: list[Change]
    """The releases that differ."""
    unsaved_code: list[tuple[str, str]]
    """Each strategy and file that was run, and that the folder did not have."""
    summary: list[Change]
    """The figures that differ."""
    tables: list[ChangedTable]
    """The tables that differ, with their first such rows."""

    @property
    def is_same(self) -> bool:
        """Whether the data, the code and the results were all as before."""
        return not (self.inputs or self.unsaved_code or self.summary or self.tables)


def rerun(folder: PathLike, *, data_dir: PathLike | None = None, progress: bool = True) -> Rerun:
    """Runs a saved run or sweep again, and says what differs. It runs the code that the folder holds."""
    saved = open_saved(as_path(folder, "folder"), None if data_dir is None else as_path(data_dir, "data_dir"))
    return run_again(saved, progress)


def open_saved(folder: Path, data_dir: Path | None) -> Saved:
    """Raises `BacktesterError` if the folder has changed, cannot be run again, or lacks its data."""
    manifest = checked_manifest(folder)
    if is_sweep := manifest["kind"] == "sweep":
        simulated = manifest["simulated"]
        _require_a_whole_sweep(folder, manifest)
    else:
        record = read_record(folder)
        manifest, simulated = record.manifest, record.summary["simulated"]
    recipe = read_recipe(folder, manifest)
    hashes = {each["file"]: each["sha256"] for each in manifest["inputs"]}
    data_dir = data_dir or likeliest_data_folder(hashes, folder)
    document = Document(recipe.config, {(): str(folder / CONFIG)}, folder, data_dir)
    config, dataset, files = document.config, None, [data_dir / name for name in hashes]
    try:
        if not is_sweep:
            dataset = Dataset.of(config, data_dir)
            files = [data_dir / each.file for each in dataset.readings]
        elif gone := [file for file in files if not file.is_file()]:
            raise BacktesterError(f"{gone[0]} was read by the sweep, and is not there")
    except BacktesterError as error:
        raise BacktesterError(
            f"{document.message(error)}\n{folder} does not record where its data was. Give --data-dir the "
            "folder of the run's config, or the --data-dir that the run was given"
        ) from None
    inputs = dict(input_changes(hashes, files, data_dir))
    return Saved(folder, manifest, simulated, document, recipe.code, dataset, inputs)


def _require_a_whole_sweep(folder: Path, manifest: Manifest) -> None:
    if RECIPES not in manifest:
        raise BacktesterError(
            f"{folder} cannot be run again, as the release that wrote it kept neither a sweep's config nor "
            "its code. Run `backtester sweep` on that config"
        )
    for name in ("summary.json", *tables_in(manifest)):
        with reading(folder, name, manifest):
            pass


def run_again(saved: Saved, progress: bool = True) -> Rerun:
    """Runs a copy of the saved code in a temporary folder, so that nothing is written in the saved one."""
    with scratch_folder() as scratch, showing_progress(progress) as bar:
        try:
            manifest = _repeated(saved, scratch, bar)
        except BacktesterError as error:  # it should name the saved file, and not the copy
            message = str(error).replace(f"{scratch}{os.sep}", f"{saved.folder}{os.sep}")
            raise BacktesterError(message) from None
        changed = {name: change for name, change in saved.inputs.items() if change}
        return Rerun(changed, *differences(saved.folder, saved.manifest, scratch, manifest))


def _repeated(saved: Saved, scratch: Path, bar: Progress) -> Manifest:
    """Writes the new figures into `scratch`."""
    plugins = restored_plugins(saved.code, scratch)
    if saved.dataset is None:
        code = {use: plugin.code for use, plugin in zip(saved.code, plugins, strict=True)}
        with sweeping(saved.document, None, 1, None, bar, code) as found, blaming_the_temporary_folder():
            found.write_figures(scratch)
        return found.manifest
    record = backtest(saved.document, plugins, saved.dataset, bar)
    with blaming_the_temporary_folder():
        write_record(record, scratch)
    return record.manifest
