"""A saved run, run again."""

import os
from pathlib import Path
from typing import NamedTuple

from backtester.analysis.run_record import RunRecord
from backtester.assembly.dataset import Dataset
from backtester.assembly.saved_inputs import input_changes, likeliest_data_folder, restored_plugins
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.jobs.run import backtest
from backtester.report.progress import showing_progress
from backtester.store.differences import Differences, differences
from backtester.store.plugin_code import PluginCode
from backtester.store.recipes import CONFIG, read_recipe
from backtester.store.run_folder import read_record, write_record
from backtester.store.scratch import blaming_the_temporary_folder, scratch_folder


class SavedRun(NamedTuple):
    """A run folder that is unchanged, and whose data has been read. None of its code has been run."""

    folder: Path
    record: RunRecord
    document: Document
    code: dict[str, PluginCode]
    dataset: Dataset
    inputs: dict[str, str]
    """By each data file's name, how it differs from what the run read; empty if it does not."""


def open_saved(folder: Path, data_dir: Path | None) -> SavedRun:
    """Raises `BacktesterError` if the folder has changed, cannot be run again, or lacks its data."""
    record = read_record(folder)
    recipe = read_recipe(folder, record.manifest)
    hashes = {each["file"]: each["sha256"] for each in record.manifest["inputs"]}
    data_dir = data_dir or likeliest_data_folder(hashes, folder)
    document = Document(recipe.config, {(): str(folder / CONFIG)}, folder, data_dir)
    config = document.config
    try:
        dataset = Dataset.of(config, data_dir)
    except BacktesterError as error:
        raise BacktesterError(
            f"{document.message(error)}\n{folder} does not record where its data was. Give --data-dir the "
            "folder of the run's config, or the --data-dir that the run was given"
        ) from None
    inputs = input_changes(hashes, [data_dir / each.file for each in dataset.readings], data_dir)
    return SavedRun(folder, record, document, recipe.code, dataset, dict(inputs))


def run_again(saved: SavedRun) -> Differences:
    """Runs a copy of the saved code in a temporary folder, so that nothing is written in the run's."""
    with scratch_folder() as scratch, showing_progress(True) as bar:
        try:
            record = backtest(saved.document, restored_plugins(saved.code, scratch), saved.dataset, bar)
        except BacktesterError as error:  # it should name the saved file, and not the copy
            message = str(error).replace(f"{scratch}{os.sep}", f"{saved.folder}{os.sep}")
            raise BacktesterError(message) from None
        with blaming_the_temporary_folder():
            write_record(record, scratch)
        return differences(saved.folder, saved.record, scratch, record)
