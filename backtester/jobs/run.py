"""A backtest, from its config to its result and its folder."""

import os
from collections.abc import Mapping
from contextlib import chdir
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from backtester.analysis.assemble import assemble
from backtester.analysis.run_record import FORMAT, TABLES, RunRecord
from backtester.assembly.cautions import cautions
from backtester.assembly.dataset import Dataset
from backtester.assembly.lineup import load_plugins
from backtester.assembly.ready import buckets_for, ready_run
from backtester.assembly.recipe import recipe_of
from backtester.authoring.strategy import parameters_of
from backtester.config.document import Document
from backtester.config.plain import plain
from backtester.conventions.collecting import collecting_seldom
from backtester.conventions.english_dates import english_dates
from backtester.conventions.errors import BacktesterError
from backtester.engine.clock import run_clock
from backtester.engine.replay import replay
from backtester.jobs.arguments import ConfigSource, PathLike, as_path, claim_if_given, open_document
from backtester.jobs.result import Result, as_result
from backtester.plugins.loading import Plugin
from backtester.report.progress import Progress, showing_progress
from backtester.report.run_page import run_report
from backtester.report.workbook import run_sheets
from backtester.store.folders import Output
from backtester.store.recipes import RECIPES, Recipe, listing_of, write_recipe
from backtester.store.run_folder import read_record, write_record
from backtester.store.workbooks import WORKBOOK, workbook_bytes
from backtester.wording.verdict import verdict


def run(
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    out: PathLike | None = None,
    report: bool = True,
    set: Mapping[str, Any] | None = None,
    xlsx: bool = False,
    progress: bool = True,
) -> Result:
    """Runs a backtest from a YAML file or a mapping, in which DataFrames may stand for files.

    `set` changes config keys, as in `{"costs.spread_bp": 6}`. Nothing is written unless `out` names a run
    folder, which has a report unless `report` is false, and a workbook if `xlsx` is true. Raises
    `BacktesterError` for a fault in the config, the data or a plug-in.
    """
    document = open_document(config, data_dir, set)
    if xlsx and out is None:
        raise BacktesterError(
            "xlsx puts a workbook in the run folder, so give `out`, or call result.to_excel"
        )
    with document.naming_places(), claim_if_given(out, "run") as output, showing_progress(progress) as bar:
        plugins = load_plugins(document.config, document.plugin_folders)
        record = backtest(document, plugins, document.data_folder, bar)
        if output:
            _save(record, recipe_of(document, plugins), output, bar, report=report, xlsx=xlsx)
    return as_result(record)


def open_run(folder: PathLike) -> Result:
    """Reads a run folder back. It needs none of the run's inputs.

    Raises `BacktesterError`, naming the file, if one of them has changed since the run.
    """
    return as_result(read_record(as_path(folder, "folder")))


@collecting_seldom()
def backtest(
    document: Document, plugins: list[Plugin], data: Path | Dataset, progress: Progress
) -> RunRecord:
    """Runs a config with the code that has been loaded for its strategies, and writes nothing."""
    config = document.config
    with document.naming_places(), chdir(os.curdir):  # a plug-in may move, and the caller's paths start here
        progress.begin("Reading the data")
        dataset, contexts, strategies = ready_run(config, plugins, data)
        params = {name: plain(parameters_of(strategy)) for name, strategy in strategies.items()}
        desks = run_clock(contexts, strategies, partial(progress.track, label="Days"))
        progress.begin("Explaining the trades")
        described = {
            name: {"params": params[name], "source_sha256": plugin.code.hashes if plugin else {}}
            for name, plugin in zip_longest(strategies, plugins)  # a desk that only holds positions has none
        }
        about = {"simulated": dataset.is_simulated, "warnings": cautions(config, dataset, desks)}
        manifest = {"format": FORMAT, **dataset.manifest(config), "strategies": described}
        with english_dates():
            causes, buckets = dataset.gap_causes(config), buckets_for(config)
            return assemble(desks, dataset.audit, causes, about, manifest, replay, verdict, buckets)


def _save(
    record: RunRecord, recipe: Recipe, output: Output, progress: Progress, *, report: bool, xlsx: bool
) -> None:
    tables = {name: getattr(record, name) for name in TABLES}
    manifest = record.manifest | {
        "rows": {name: len(table) for name, table in tables.items()},
        "columns": {name: list(table) for name, table in tables.items()},
        RECIPES: listing_of(recipe),
    }
    with output.staging(manifest) as folder:
        progress.begin("Writing the tables")
        write_record(record, folder)
        write_recipe(recipe, folder)
        if report:
            progress.begin("Drawing the report")
            run_report(record).write(folder)
        if xlsx:
            (folder / WORKBOOK).write_bytes(workbook_bytes(run_sheets(record), progress.track))
