"""A curve of 200 points, and a map at its default resolution, against one compare."""

import tempfile
from pathlib import Path

from timing import against, boundcalc

MINE = "R_0^2/(eta*N)+eta*d*G_2^2"
LINES = [
    f"curves {MINE} convex-unclipped convex-clipped --own d --d 100 --minimise eta",
    f"curves {MINE}+eta^2 convex-unclipped --own d --d 100 --minimise eta",
    "curves convex-unclipped convex-clipped --x delta --for N",
    "curves convex-unclipped convex-clipped -o PICTURE",
    "map bound-crossover --x N --y delta -o PICTURE",
    "map 20/sqrt(N)<=(N^-2/delta)^(1/3) --x N --y delta -o PICTURE",
    "map break-even -o PICTURE",
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for line in LINES:
            command = boundcalc(line.replace("PICTURE", str(Path(folder, "a.png"))))
            seconds, ratio, _ = against(boundcalc("compare --p 3 --delta 1e-6"), command, 3)
            print(f"{seconds:.2f} s, ratio {ratio:.2f} (target: at most 3): {line}")
