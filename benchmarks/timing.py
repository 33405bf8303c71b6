"""What the benchmarks share. Rivals take turns, so that drift in the machine hits them alike."""

import compileall
import os
import statistics
import subprocess
import sys
import time
from functools import cache
from importlib.util import find_spec

SYMPY = [sys.executable, "-c", "import sympy"]


@cache
def _compile():
    """pip compiles what it installs. An editable checkout gets the same start as sympy here."""
    for package in ("boundcalc", "theorems"):
        compileall.compile_dir(find_spec(package).submodule_search_locations[0], quiet=1)


def boundcalc(line):
    _compile()
    return [sys.executable, "-m", "boundcalc", *line.split()]


def process(command):
    """Seconds and peak megabytes of one process."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 976.5625
    )


def against(baseline, command, rounds):
    """The command's median seconds, its median ratio to the baseline, and its peak megabytes."""
    runs = [(process(baseline)[0], *process(command)) for _ in range(rounds)]
    return (
        statistics.median(seconds for _, seconds, _ in runs),
        statistics.median(seconds / base for base, seconds, _ in runs),
        max(memory for *_, memory in runs),
    )


def fastest(functions, rounds=3, clock=time.perf_counter):
    """The least seconds of each named function."""
    best = dict.fromkeys(functions, float("inf"))
    for _ in range(rounds):
        for name, function in functions.items():
            start = clock()
            function()
            best[name] = min(best[name], clock() - start)
    return best
