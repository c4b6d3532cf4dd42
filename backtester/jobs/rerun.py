"""A saved run, run again."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from backtester.analysis.run_record import RunRecord
from backtester.assembly.saved_inputs import Inputs, find_inputs, restored_plugins
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.jobs.run import backtest
from backtester.report.progress import showing_progress
from backtester.store.differences import Differences, differences
from backtester.store.recipes import CONFIG, SavedCode, read_recipe
from backtester.store.run_folder import read_record, write_record
from backtester.store.scratch import blaming_the_temporary_folder, scratch_folder


class SavedRun(NamedTuple):
    """A run folder that is unchanged, and whose data has been found. None of its code has been run."""

    folder: Path
    record: RunRecord
    document: Document
    code: list[SavedCode]
    inputs: Inputs


def open_saved(folder: Path, data_dir: Path | None) -> SavedRun:
    """Raises `BacktesterError` if the folder has changed, cannot be run again, or lacks its data."""
    record = read_record(folder)
    recipe = read_recipe(folder, record.manifest)
    document = Document(recipe.config, {(): str(folder / CONFIG)}, folder, folder)
    hashes = {each["file"]: each["sha256"] for each in record.manifest["inputs"]}
    inputs = find_inputs(document.config, hashes, folder, data_dir)
    return SavedRun(folder, record, replace(document, data_folder=inputs.folder), recipe.code, inputs)


def run_again(saved: SavedRun) -> Differences:
    """Runs a copy of the saved code in a temporary folder, so that nothing is written in the run's."""
    with scratch_folder() as scratch, showing_progress(True) as bar:
        try:
            record = backtest(saved.document, restored_plugins(saved.code, scratch), bar)
        except BacktesterError as error:  # it should name the saved file, and not the copy
            message = str(error).replace(f"{scratch}{os.sep}", f"{saved.folder}{os.sep}")
            raise BacktesterError(message) from None
        with blaming_the_temporary_folder():
            write_record(record, scratch)
        return differences(saved.folder, saved.record, scratch, record)
