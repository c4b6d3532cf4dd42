"""New projects, strategies and simulated data files."""

from pathlib import Path
from typing import Any

from backtester.assembly.simulated_files import write_simulation
from backtester.config.simulation_options import simulation_document
from backtester.plugins.starter_files import project_files, strategy_files, write_new


def new_project(folder: Path) -> list[Path]:
    """Writes a project that runs as it is, and returns the paths of its files."""
    return write_new(folder, project_files())


def new_strategy(name: str, folder: Path) -> list[Path]:
    """Writes a strategy and its test, and returns their paths."""
    return write_new(folder, strategy_files(name))


def simulate_files(config: Path | None, options: dict[str, Any], settings: list[str], out: Path) -> None:
    """Writes a simulated market in the plain layouts, with a config that runs on it."""
    document = simulation_document(config, options, settings)
    with document.naming_places():
        write_simulation(document.config, document.values, out)
