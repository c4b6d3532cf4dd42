"""Runs the benchmarks named on the command line, or all of them."""

import compileall
import os
import platform
import sys

from benchmarks import bootstrap, forwards, loop, reading, truth, whole
from benchmarks.timing import ROOT

BENCHMARKS = {
    "command": whole.command,
    "scaling": whole.scaling,
    "contracts": whole.contracts,
    "sweep": whole.sweep,
    "memory": whole.memory,
    # These come last because a child's peak memory counts this process's own.
    "trees": whole.trees,
    "loop": loop.main,
    "forwards": forwards.main,
    "bootstrap": bootstrap.main,
    "reading": reading.main,
    "truth": truth.main,
    "luck": truth.luck,
}

# As pip does on installing, so that no command is timed compiling its own source.
compileall.compile_dir(ROOT / "backtester", quiet=1)
print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
for name in sys.argv[1:] or BENCHMARKS:
    print(name, flush=True)
    BENCHMARKS[name]()
