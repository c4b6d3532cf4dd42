"""A saved run, checked and then run again."""

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

from backtester.analysis.run_record import RunRecord, combine
from backtester.assembly.lineup import load_saved_plugins
from backtester.assembly.saved_inputs import Inputs, find_inputs
from backtester.config.document import Document
from backtester.conventions.errors import BacktesterError
from backtester.jobs.run import backtest
from backtester.plugins.code import PluginCode
from backtester.report.progress import Progress, showing_progress
from backtester.report.run_page import manifests_of
from backtester.store.differences import Change, ChangedTable, summary_changes, table_changes
from backtester.store.manifest import Manifest
from backtester.store.recipes import RECIPES, Recipe, read_recipes
from backtester.store.run_folder import read_record, write_record
from backtester.store.scratch import blaming_the_temporary_folder, scratch_folder


class Repeat(NamedTuple):
    """How a run differed when it was run again."""

    versions: list[Change]
    unsaved_code: list[str]
    """A sentence for each file of the user's that was run, and that the folder did not have."""
    summary: list[Change]
    tables: list[ChangedTable]

    @property
    def has_same_results(self) -> bool:
        return not (self.summary or self.tables)


class _Part(NamedTuple):
    """One backtest of a folder. Only an earlier release's demo has two."""

    recipe: Recipe
    document: Document
    manifest: Manifest
    inputs: Inputs


class SavedRun:
    """A run folder that is unchanged, and whose data has been found. Only `repeat` runs any of its code."""

    def __init__(self, folder: Path, data_dir: Path | None) -> None:
        """Raises `BacktesterError` if the folder has changed, cannot be run again, or lacks its data."""
        self.folder, record = folder, read_record(folder)
        self.is_simulated: bool = record.summary["simulated"]
        recipes = read_recipes(folder, record.manifest)
        if not recipes:
            raise BacktesterError(
                f"{folder} cannot be run again: it was saved by an earlier release, which kept neither the "
                "config as it was written nor the strategies' source. Run its config into a new folder, and "
                f"compare the two with `backtester report {folder} NEW_FOLDER`"
            )
        if obstacles := [each for recipe in recipes for each in recipe.obstacles]:
            raise BacktesterError("\n  ".join([f"{folder} cannot be run again:", *obstacles]))
        self._parts = []
        for recipe, listed, manifest in zip(
            recipes, record.manifest[RECIPES], manifests_of(record), strict=True
        ):
            document = Document(recipe.config, {(): str(folder / listed["config"])}, folder, folder)
            hashes = {each["file"]: each["sha256"] for each in manifest["inputs"]}
            inputs = find_inputs(document.config, hashes, folder, data_dir)
            self._parts.append(_Part(recipe, replace(document, data_folder=inputs.folder), manifest, inputs))

    @property
    def inputs(self) -> list[Inputs]:
        """The data files of each of its backtests that has any."""
        return [part.inputs for part in self._parts if part.manifest["inputs"]]

    @property
    def strategies(self) -> list[str]:
        return [code.strategy for part in self._parts for code in part.recipe.code]

    def repeat(self) -> Repeat:
        """Runs a copy of the saved code in a temporary folder, so that nothing is written in the run's."""
        with scratch_folder() as scratch, showing_progress(True) as bar:
            try:
                records = list(self._run_parts(scratch, bar))
            except BacktesterError as error:
                raise BacktesterError(
                    str(error).replace(f"{scratch}{os.sep}", f"{self.folder}{os.sep}")
                ) from None
            with blaming_the_temporary_folder():
                write_record(reduce(combine, records), scratch)
            summary, tables = summary_changes(self.folder, scratch), table_changes(self.folder, scratch)
        was, now = self._parts[0].manifest["versions"], records[0].manifest["versions"]
        versions = [Change((name,), was.get(name), now[name]) for name in now if was.get(name) != now[name]]
        return Repeat(versions, list(self._unsaved_code(records)), summary, tables)

    def _run_parts(self, scratch: Path, bar: Progress) -> Iterator[RunRecord]:
        count = 0
        for part in self._parts:
            with blaming_the_temporary_folder():
                saved = [
                    (
                        PluginCode.restored(each.sources, each.entry, scratch / "code" / str(place)),
                        each.class_name,
                    )
                    for place, each in enumerate(part.recipe.code, count + 1)
                ]
            count += len(saved)
            yield backtest(part.document, load_saved_plugins(saved), bar)

    def _unsaved_code(self, records: list[RunRecord]) -> Iterator[str]:
        """Other data can lead a strategy to import a helper that the run never named."""
        for part, record in zip(self._parts, records, strict=True):
            for code in part.recipe.code:
                for file in record.manifest["strategies"][code.strategy]["source_sha256"]:
                    if file not in code.sources:
                        yield f"{code.strategy} used {file} as it is on disk now, for the run never did."
