"""The import contract can fail: each fault is planted in a copy of the package."""

import re
import shutil
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

from tests.helpers import ROOT

LINT_IMPORTS = Path(sys.executable).with_name("lint-imports")


@pytest.fixture
def faults_in_a_copy(tmp_path):
    """Adds these lines to files of the package, and gives what import-linter says of it."""

    def check(additions):
        shutil.copytree(ROOT / "backtester", tmp_path / "backtester", ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", tmp_path)
        for name, lines in additions.items():
            with (tmp_path / "backtester" / name).open("a") as file:
                file.write(f"\n{lines}\n")
        found = subprocess.run(
            [LINT_IMPORTS, "--no-cache"], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
        return " ".join(found.stdout.partition("Broken contracts")[2].split()) if found.returncode else None

    return check


@pytest.mark.slow
def test_the_package_keeps_its_contracts(faults_in_a_copy):
    assert faults_in_a_copy({}) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("additions", "named"),
    [
        ({"loose.py": ""}, "backtester.loose"),
        (
            {"ledger/journal.py": "import backtester.engine.risk"},
            "backtester.ledger is not allowed to import",
        ),
        (
            {"assembly/dataset.py": "def late():\n    import backtester.cli.terminal"},
            "backtester.cli.terminal",
        ),
        ({"engine/risk.py": "from backtester import Strategy"}, "backtester.engine.risk -> backtester"),
        (
            {"assembly/contexts.py": "import backtester.config.document"},
            "backtester.assembly.contexts -> backtester.config.document",
        ),
        (
            {"plugins/loading.py": "import backtester.config.model"},
            "backtester.plugins.loading -> backtester.config.model",
        ),
        (
            {"analysis/trades.py": "import backtester.engine.desk"},
            "backtester.analysis.trades -> backtester.engine.desk",
        ),
        (
            {"carry/bills.py": "import backtester.marketdata.bill_curves"},
            "backtester.carry.bills -> backtester.marketdata.bill_curves",
        ),
        ({"engine/dealer.py": "import backtester.engine.desk"}, "No cycles are allowed in backtester.engine"),
        (
            {"authoring/book.py": "if TYPE_CHECKING:\n    import backtester.authoring.strategy"},
            "No cycles are allowed in backtester.authoring",
        ),
        (
            {"sweeps/tasks.py": "import backtester.sweeps.work"},
            "No cycles are allowed in backtester.sweeps",
        ),
    ],
)
def test_a_loose_module_an_upward_import_and_a_circle_each_fail(faults_in_a_copy, additions, named):
    assert named in faults_in_a_copy(additions)


def test_no_circle_runs_through_a_folders_own_init():
    """The contract compares the modules of a folder with each other, and not with its `__init__`."""
    graph = grimp.build_graph("backtester", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules) > 100
    imports["backtester.history.audit.mend"].add("backtester.history.audit")
    with pytest.raises(CycleError):
        TopologicalSorter(imports).prepare()


def test_the_analysis_imports_nothing_from_the_engine_but_its_record():
    graph = grimp.build_graph("backtester", cache_dir=None)
    imported = {
        each
        for module in graph.find_descendants("backtester.analysis")
        for each in graph.find_modules_directly_imported_by(module)
    }
    assert {each for each in imported if each.startswith("backtester.engine")} == {"backtester.engine.record"}


@pytest.mark.parametrize("folder", ["ledger", "carry", "engine", "analysis"])
def test_nothing_that_trades_or_explains_asks_a_curves_kind_or_length(folder):
    asks = re.compile(r"index\.curve\b|\.deals [!=]=|curve_kind|horizon_months|is_long\b")
    files = list((ROOT / "backtester" / folder).rglob("*.py"))
    assert len(files) > 5
    assert [path.name for path in files if asks.search(path.read_text(encoding="utf-8"))] == []
