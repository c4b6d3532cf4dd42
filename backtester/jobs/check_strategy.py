"""The look-ahead check, as its Python caller has it."""

from collections.abc import Mapping
from typing import Any

from backtester.assembly.lookahead import check_lookahead
from backtester.assembly.strategy_check import StrategyCheck
from backtester.jobs.arguments import ConfigSource, PathLike, as_count, open_document
from backtester.report.progress import showing_progress


def check_strategy(
    config: ConfigSource,
    *,
    data_dir: PathLike | None = None,
    set: Mapping[str, Any] | None = None,
    samples: int = 9,
    progress: bool = True,
) -> StrategyCheck:
    """Checks that each strategy's orders repeat, and stand when the data after `samples` dates is changed.

    A strategy that fails is a finding. Raises `BacktesterError` for a fault in the config, the data or a
    plug-in that stops the first run.
    """
    document, samples = open_document(config, data_dir, set), as_count(samples, "samples")
    with document.naming_places(), showing_progress(progress) as bar:
        found = check_lookahead(document.config, document.data_folder, document.plugin_folders, samples, bar)
    return StrategyCheck(found)
