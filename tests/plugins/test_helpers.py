"""Each plug-in runs its own helpers, from the bytes that the manifest names."""

import hashlib
import importlib
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import backtester
from backtester import BacktesterError
from backtester.testing import small_market

MARKET = small_market(days=5)


def plugin(size, top="", inside="pass"):
    """The source of a strategy that buys `size` contracts a day."""
    return (
        f"from backtester import Strategy\n{top}\nclass Mine(Strategy):\n"
        f"    def on_quote(self, market, book):\n        {inside}\n"
        f"        yield book.buy('EDM2001', {size})\n"
    )


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def run(*uses):
    return backtester.run(MARKET | {"strategies": [{"use": u, "name": str(n)} for n, u in enumerate(uses)]})


def sizes(*uses):
    return run(*uses).trades.groupby("strategy")["contracts"].max().tolist()


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__file__", "")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.slow
@pytest.mark.every_case
@pytest.mark.parametrize(
    ("top", "inside", "helper"),
    [
        ("", "import helper", "helper.py"),
        ("", "from tools import helper", "tools/helper.py"),
        ("import importlib", "helper = importlib.import_module('hel' + 'per')", "helper.py"),
        ("import sys; sys.path.insert(0, __file__[:-4] + 'lib')", "import helper", "lib/helper.py"),
    ],
)
def test_two_plug_ins_each_get_their_own_helper(top, inside, helper):
    for size in (1, 2):
        write({f"v{size}/s.py": plugin("helper.SIZE", top, inside), f"v{size}/{helper}": f"SIZE = {size}"})
    assert sizes("v1/s.py", "v2/s.py") == [1, 2]


@pytest.mark.slow
def test_a_plug_in_listed_twice_shares_no_state_with_itself():
    source = plugin("len(days.SEEN)", inside="import days; days.SEEN.append(market.date)")
    write({"s.py": source, "days.py": "SEEN = []"})
    assert sizes("s.py", "s.py") == [5, 5]


@pytest.mark.slow
def test_a_helper_saved_during_a_run_is_run_as_it_was_hashed():
    inside = "Path('lots.py').write_text('SIZE = 99'); import lots"
    write({"s.py": plugin("lots.SIZE", "from pathlib import Path", inside), "lots.py": "SIZE = 3"})
    result = run("s.py")
    assert set(result.trades["contracts"]) == {3}
    hashes = result.manifest["strategies"]["0"]["source_sha256"]
    assert hashes["lots.py"] == hashlib.sha256(b"SIZE = 3").hexdigest()


@pytest.mark.slow
def test_a_module_on_the_path_is_read_again_with_what_it_imports(tmp_path):
    sys.path[:0] = [str(tmp_path / "one"), str(tmp_path / "two")]
    write({"one/idea.py": plugin("far.SIZE", "import far, numpy"), "two/far.py": "SIZE = 2"})
    assert sizes("idea:Mine") == [2]
    write({"two/far.py": "SIZE = 3"})
    assert sizes("idea:Mine") == [3]
    assert list(run("idea:Mine").manifest["strategies"]["0"]["source_sha256"]) == ["far.py", "idea.py"]


@pytest.mark.slow
def test_a_helper_that_the_users_program_imported_is_shared_until_it_is_saved(tmp_path):
    write({"s.py": plugin("ours.SIZE", "import ours"), "ours.py": "SIZE = 2"})
    write({"other/s.py": plugin("ours.SIZE", "import ours"), "other/ours.py": "SIZE = 9"})
    sys.path.insert(0, str(tmp_path))
    ours = importlib.import_module("ours")
    ours.SIZE = 4
    assert sizes("s.py", "other/s.py") == [4, 9]
    write({"ours.py": "SIZE = 5"})
    assert (sizes("s.py"), sys.modules["ours"], ours.SIZE) == ([5], ours, 4)


@pytest.mark.slow
def test_a_shared_helper_is_run_afresh_once_a_helper_that_it_imports_is_saved(tmp_path):
    write(
        {
            "s.py": plugin("ours.SIZE", "import ours"),
            "ours.py": "from deep import SIZE",
            "deep.py": "SIZE = 2",
        }
    )
    sys.path.insert(0, str(tmp_path))
    importlib.import_module("ours")
    assert sizes("s.py") == [2]
    write({"deep.py": "SIZE = 55"})
    assert sizes("s.py") == [55]


def test_a_hook_that_a_decorator_has_made_into_an_object_finds_its_helpers():
    top = "import functools\nclass Logged(functools.partialmethod): pass"
    source = plugin("lots.SIZE", top, "import lots").replace(
        "    def on_quote", "    @Logged\n    def on_quote"
    )
    write({"a/s.py": source, "a/lots.py": "SIZE = 3"})
    assert sizes("a/s.py") == [3]


@pytest.mark.slow
def test_a_helper_saved_after_the_users_program_imported_it_is_run_as_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    write({"s.py": plugin("ours.SIZE", "import ours"), "ours.py": "SIZE = 2"})
    sys.path.insert(0, str(tmp_path))
    importlib.import_module("ours")
    time.sleep(0.02)  # a file's time moves in steps
    write({"ours.py": "SIZE = 30"})
    assert sizes("s.py") == [30]


RECORDS = """
from __future__ import annotations
import dataclasses, pydantic

@dataclasses.dataclass
class Lot:
    size: int

class Plan(pydantic.BaseModel):
    lot: Lot
"""


@pytest.mark.slow
def test_dataclasses_pydantic_and_pickle_work_in_like_named_helpers():
    for size in (1, 2):
        inside = f"plan = pickle.loads(pickle.dumps((self, records.Plan(lot=dict(size={size})))))[1]"
        source = plugin("plan.lot.size", "import pickle, records", inside)
        write({f"v{size}/s.py": source, f"v{size}/records.py": RECORDS})
    assert sizes("v1/s.py", "v2/s.py") == [1, 2]


def test_a_file_named_like_a_library_does_not_hide_it():
    write({"calendar.py": plugin("calendar.monthrange(2001, 2)[1]", "import calendar")})
    assert sizes("calendar.py") == [28]


def test_a_traceback_shows_the_line_that_ran_though_the_file_was_saved():
    inside = "open('lots.py', 'w').write('# rewritten'); import lots"
    write({"s.py": plugin(1, inside=inside), "lots.py": "SIZE = 1 // 0"})
    with pytest.raises(BacktesterError, match=r'lots.py", line 1.*\n +SIZE = 1 // 0'):
        run("s.py")


@pytest.mark.parametrize("error", ["asyncio.CancelledError", "GeneratorExit", "BaseException"])
@pytest.mark.parametrize("when", ["import", "construction"])
def test_whatever_a_plug_in_raises_as_it_is_made_is_a_fault_of_its_own(error, when):
    line = f"raise {error}" if when == "import" else f"    def __init__(self): raise {error}"
    write({"s.py": plugin(1, "import asyncio") + line})
    with pytest.raises(BaseException, match=error.rpartition(".")[2] + "|^$") as caught:
        run("s.py")
    assert caught.type is BacktesterError


def test_ctrl_c_while_a_plug_in_loads_is_still_an_interruption():
    write({"s.py": "raise KeyboardInterrupt"})
    with pytest.raises(KeyboardInterrupt):
        run("s.py")


@pytest.mark.slow
def test_a_run_leaves_the_programs_modules_and_path_as_they_were():
    write(
        {
            "s.py": plugin("lots.SIZE", "import sys; sys.path.append('x')", "import lots"),
            "lots.py": "SIZE = 2",
        }
    )
    path = list(sys.path)
    assert (sizes("s.py"), sys.path, "lots" in sys.modules) == ([2], path, False)


@pytest.mark.slow
def test_runs_in_several_threads_each_get_their_own_helper():
    for size in range(1, 5):
        source = plugin("helper.SIZE", "import time", "time.sleep(0.001); import helper")
        write({f"v{size}/s.py": source, f"v{size}/helper.py": f"SIZE = {size}"})
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sizes, [f"v{size}/s.py" for size in range(1, 5)])) == [[1], [2], [3], [4]]


@pytest.mark.slow
def test_every_hook_and_a_returned_generator_find_the_helper():
    source = """
from backtester import Strategy
class Mine(Strategy):
    def __init__(self):
        from helper import SIZE
        self.size = SIZE
    def on_start(self):
        from helper import SIZE
        self.size += SIZE
    def on_fill(self, trade):
        from helper import SIZE
    def on_quote(self, market, book):
        return (book.buy("EDM2001", self.size + __import__("helper").SIZE) for _ in "a")
"""
    for size in (1, 2):
        write({f"v{size}/s.py": source, f"v{size}/helper.py": f"SIZE = {size}"})
    assert sizes("v1/s.py", "v2/s.py") == [3, 6]


@pytest.mark.slow
@pytest.mark.parametrize("package_file", [{}, {"tools/__init__.py": ""}])
def test_the_programs_package_is_shared_only_with_the_plug_in_beside_it(tmp_path, package_file):
    source = plugin("tools.lots.SIZE", inside="import tools.lots")
    write({"s.py": source, "tools/lots.py": "SIZE = 2"} | package_file)
    write(
        {"other/s.py": source, "other/tools/lots.py": "SIZE = 9"} | {f"other/{n}": "" for n in package_file}
    )
    sys.path.insert(0, str(tmp_path))
    lots = importlib.import_module("tools.lots")
    lots.SIZE = 4
    assert (sizes("s.py", "other/s.py"), sys.modules["tools.lots"]) == ([4, 9], lots)
    del sys.modules["tools"]


@pytest.mark.slow
def test_the_modules_of_a_package_that_a_name_is_chosen_from_are_all_hashed():
    source = plugin("rule.SIZE", "import importlib", "rule = importlib.import_module(f'rules.{\"a\"}')")
    write({"s.py": source, "rules/a.py": "SIZE = 2", "rules/b.py": "SIZE = 3", "unused.py": ""})
    hashes = run("s.py").manifest["strategies"]["0"]["source_sha256"]
    assert list(hashes) == ["rules/a.py", "rules/b.py", "s.py"]


def test_what_a_shared_helper_imports_is_hashed_though_it_is_not_run_again(tmp_path):
    write({"s.py": plugin("ours.SIZE", "import ours"), "ours.py": "from lots import SIZE"})
    write({"lots.py": "SIZE = 2", "unused.py": ""})
    sys.path.insert(0, str(tmp_path))
    for name in ("ours", "unused"):
        importlib.import_module(name)
    assert list(run("s.py").manifest["strategies"]["0"]["source_sha256"]) == ["lots.py", "ours.py", "s.py"]
