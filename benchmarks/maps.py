"""A 400 x 400 samples map against a process that imports sympy and saves an empty figure."""

import sys
import tempfile
from pathlib import Path

from timing import against, boundcalc

EMPTY = "import sys, sympy, matplotlib.figure as f; f.Figure().savefig(sys.argv[1])"


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "map.png"))
        command = [*boundcalc("map samples --points 400 -o"), path]
        seconds, ratio, memory = against([sys.executable, "-c", EMPTY, path], command, 7)
    print(f"{seconds:.2f} s and {memory:.0f} MB: {ratio:.2f} times the empty figure (target 3)")


if __name__ == "__main__":
    main()
