import gc
import os
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, Phase, settings

from backtester.cli import invoke

# The test processes already fill the cores, so numpy's own threads would only wait on each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# FUZZ_EXAMPLES turns the quick, seeded property tests into a long random search.
_EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
settings.register_profile(
    "project",
    derandomize=not _EXAMPLES,
    max_examples=_EXAMPLES or (8 if os.environ.get("FEWER_CASES") else 12),
    deadline=None,
    database=None,
    phases=[Phase.generate] if not _EXAMPLES else [Phase.generate, Phase.shrink],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("project")


class Output(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Output(invoke(list(map(str, arguments))), *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def market_data():
    if not (folder := os.environ.get("BACKTESTER_MARKET_DATA")):
        pytest.skip("set BACKTESTER_MARKET_DATA to a folder with tidy/ and raw/ to test on real data")
    return Path(folder).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    slow_cases = defaultdict(list)
    for item in items:
        if "market_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
        elif item.get_closest_marker("slow") and not item.get_closest_marker("every_case"):
            slow_cases[item.function].append(item)
    if os.environ.get("FEWER_CASES"):
        left_out = {item for cases in slow_cases.values() for item in cases[:-1]}
        config.hook.pytest_deselected(items=list(left_out))
        items[:] = [item for item in items if item not in left_out]


def pytest_collection_finish():
    """Every full collection of garbage would otherwise walk all that the test files have imported."""
    gc.freeze()
