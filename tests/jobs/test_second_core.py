"""Work that a command hands to a copy of its process."""

import os
import subprocess
import sys

import pytest

import backtester
from tests.helpers import COMMAND, CONFIGS, contents

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="it needs Linux and two cores"
)

_PROGRAM = """
import os, threading
from backtester.jobs.second_core import allow_second_core, meanwhile

ours = os.getpid()

def where(work=os.getpid):
    with meanwhile(work) as result:
        return "none" if result is None else "here" if result() == ours else "copy"

found = [where()]
allow_second_core()
found += [where(), where(lambda: ours if os.getpid() == ours else os._exit(1))]
threading.Thread(target=threading.Event().wait, daemon=True).start()
print(*found, where())
"""


def test_it_forks_only_when_allowed_and_alone_and_does_the_work_itself_if_the_copy_dies():
    done = subprocess.run([sys.executable, "-c", _PROGRAM], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["none", "copy", "here", "none"]


@pytest.mark.slow
def test_the_command_writes_the_same_bytes_as_one_process_does(tmp_path):
    config = CONFIGS / "eurodollar.yaml"
    subprocess.run([*COMMAND, "run", config, "--out", tmp_path / "two"], check=True, capture_output=True)
    backtester.run(config, out=tmp_path / "one")
    assert contents(tmp_path / "two") == contents(tmp_path / "one")
