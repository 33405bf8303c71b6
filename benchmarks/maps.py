"""Maps against a process that imports sympy and saves an empty figure."""

import sys
import tempfile
from pathlib import Path

from timing import against, boundcalc

EMPTY = "import sys, sympy, matplotlib.figure as f; f.Figure().savefig(sys.argv[1])"
LIMITS = {"map samples --points 400": 3, "map decision": 10}


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "map.png"))
        for line, limit in LIMITS.items():
            command = [*boundcalc(f"{line} -o"), path]
            seconds, ratio, memory = against([sys.executable, "-c", EMPTY, path], command, 5)
            print(f"{seconds:.2f} s, {memory:.0f} MB, ratio {ratio:.2f} (target {limit}): {line}")


if __name__ == "__main__":
    main()
