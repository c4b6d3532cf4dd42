"""A backtest, from its config to its result and its folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from backtester.analysis.assemble import assemble
from backtester.analysis.result import FORMAT, TABLES, Result
from backtester.authoring.strategy import parameter_model
from backtester.config.document import Document
from backtester.config.plain import plain
from backtester.engine.clock import run_clock
from backtester.jobs.cautions import cautions
from backtester.jobs.dataset import Dataset
from backtester.jobs.gc_pacing import rare_collection
from backtester.jobs.lineup import load_plugins, make_strategies
from backtester.report.run_page import report_files, run_report
from backtester.store.folders import Output, claim
from backtester.store.run_folder import read_result, write_result

_Path = str | os.PathLike[str]


def run(
    config: _Path | Mapping[str, Any],
    *,
    data_dir: _Path | None = None,
    out: _Path | None = None,
    report: bool = True,
) -> Result:
    """Runs a backtest from a YAML file or a mapping, in which DataFrames may stand for files.

    Nothing is written unless `out` names a run folder, which has a report unless `report` is false.
    Raises `BacktesterError` for a fault in the config, the data or a plug-in.
    """
    document = Document.open(config, data_dir)
    if out is None:
        return backtest(document)
    with claim(Path(out), "run") as output:
        result = backtest(document)
        save(result, output, report)
    return result


def open_run(folder: _Path) -> Result:
    """Reads a run folder back. It needs none of the run's inputs.

    Raises `BacktesterError`, naming the file, if one of them has changed since the run.
    """
    return read_result(Path(folder))


def backtest(document: Document) -> Result:
    config, plugins = document.config, load_plugins(document)
    strategies = make_strategies(document, plugins)
    params = {
        name: plain(
            {key: getattr(strategy, key, None) for key in parameter_model(type(strategy)).model_fields}
        )
        for name, strategy in strategies.items()
    }
    with rare_collection():
        dataset = Dataset.of(document)
        desks = run_clock(dataset.context(document), strategies)
        described = {
            name: {"params": params[name], "source_sha256": plugin.hashes}
            for name, plugin in zip(strategies, plugins, strict=True)
        }
        about = {"simulated": dataset.is_simulated, "warnings": cautions(config, dataset, desks)}
        manifest = {"format": FORMAT, **dataset.manifest(config), "strategies": described}
        return assemble(desks, dataset.audit, about, manifest)


def save(result: Result, output: Output, report: bool) -> None:
    tables = {name: getattr(result, name) for name in TABLES}
    shapes = {
        "rows": {n: len(t) for n, t in tables.items()},
        "columns": {n: list(t) for n, t in tables.items()},
    }
    with (
        rare_collection(),
        output.staging({**result.manifest, **shapes, "optional_files": report_files(result)}) as folder,
    ):
        write_result(result, folder)
        if report:
            run_report(result).write(folder)
