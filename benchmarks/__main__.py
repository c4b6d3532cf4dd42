"""Runs the benchmarks named on the command line, or those of the manual's table."""

import compileall
import os
import platform
import sys

from benchmarks import bootstrap, forwards, loop, reading, truth, whole
from benchmarks.timing import ROOT, TABLE

IN_THE_TABLE = {
    "command": whole.command,
    "sweep": whole.sweep,
    "scaling": whole.scaling,
    # These come last because a child's peak memory counts this process's own.
    "loop": loop.main,
    "forwards": forwards.main,
    "bootstrap": bootstrap.main,
    "doubt": whole.doubt,
}
OTHERS = {
    "memory": whole.memory,
    "trees": whole.trees,
    "reading": reading.main,
    "truth": truth.main,
    "luck": truth.luck,
}

# As pip does on installing, so that no command is timed compiling its own source.
compileall.compile_dir(ROOT / "backtester", quiet=1)
if hasattr(os, "sched_setaffinity") and not OTHERS.keys() & sys.argv:  # one core, for its commands too
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
print(f"Python {platform.python_version()} on {platform.machine()}")
for name in sys.argv[1:] or IN_THE_TABLE:
    print(name, flush=True)
    (IN_THE_TABLE | OTHERS)[name]()
if TABLE:
    print("", "| work | measured | target |", "|---|---|---|", *TABLE, sep="\n")
