"""Loading large logs, and how `fit` and a step scale. Needs 2 GB of disk.

Name some of clicks, console, tables and steps to run only those.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from timing import against, fastest, process

import boundcalc as bc
from boundcalc.features.offpolicy import click_logs
from boundcalc.features.offpolicy.scorer import Risk, Scorer
from boundcalc.simulator.runner import Runner

NEEDED = ["item_id", "position", "click", "propensity_score"]
LOAD = f"import sys; from {click_logs.__name__} import load; load(*sys.argv[1:])"
POLARS = f"import sys, polars; polars.read_csv(sys.argv[1], columns={NEEDED})"


def write_log(source, items):
    rng, rows = np.random.default_rng(0), 10**5
    with open(source, "wb") as file:
        for part in range(120):
            columns = dict(zip(NEEDED, click_logs.generated_columns(rows, rng), strict=True))
            users = {f"user_feature_{k}": f"{rng.integers(2**62):032x}" for k in range(2)}
            frame = {
                "": part * rows + np.arange(rows),
                "timestamp": "2019-11-24 00:00:17.004101+00:00",
            }
            pl.DataFrame(frame | columns | users).write_csv(file, include_header=part == 0)
    pl.DataFrame({"item_id": range(80), "item_feature_1": np.arange(80) % 12}).write_csv(items)


def apart(work, *arguments):
    """A child inherits its parent's peak memory, so large files are written in another process."""
    child = multiprocessing.get_context("spawn").Process(target=work, args=arguments)
    child.start()
    child.join()


def write_console(path, size):
    rng, step = np.random.default_rng(0), 0
    with open(path, "w") as file:
        while file.tell() < size:
            for norm in np.abs(rng.standard_t(3, 10_000)).tolist():
                step += 1
                file.write(
                    f"[rank0] INFO - step: {step:8}  loss: {2 + norm / 9:.5f}  "
                    f"grad_norm: {norm:.4f}  lr: 3.00e-04  mfu: 41.2%\n"
                )
    print(f"A console log of {size / 1e9:g} GB, with {step:,} norms")


def console(folder):
    """CPU seconds, which other work on the machine disturbs less."""
    seconds = []
    for size in (10**8, 10**9):
        apart(write_console, folder / "console.log", size)
        before = sum(os.times()[2:4])
        _, memory = process([sys.executable, "-m", "boundcalc", "fit", str(folder / "console.log")])
        seconds.append(sum(os.times()[2:4]) - before)
        print(f"  fit: {seconds[-1]:.0f} s, {memory:.0f} MB (target 500)", flush=True)
    print(f"  ten times the lines take {seconds[1] / seconds[0]:.1f} times as long")


def loading(folder):
    source, items = str(folder / "source.csv"), str(folder / "items.csv")
    apart(write_log, source, items)
    _, ratio, memory = against(
        [sys.executable, "-c", POLARS, source], [sys.executable, "-c", LOAD, source, items], 3
    )
    print(f"Loading {Path(source).stat().st_size / 1e9:.1f} GB")
    print(f"  as a process: {memory:.0f} MB (target 1000), {ratio:.2f} times polars")
    line = ["offpolicy", "--source", source, "--items", items, "--N", "4096"]
    print(f"  the whole command: {process([sys.executable, '-m', 'boundcalc', *line])[1]:.0f} MB")
    ours, theirs = fastest(
        {
            "ours": lambda: click_logs.load(source, items),
            "polars": lambda: pl.read_csv(source, columns=NEEDED),
        }
    ).values()
    print(f"  without imports: {ours:.2f} s, {ours / theirs:.2f} times polars (target 2)")


def fitting(folder):
    sizes = (10**6, 10**7)
    draws = {size: np.abs(np.random.default_rng(0).standard_t(3, size)) for size in sizes}
    for size, values in draws.items():
        pl.DataFrame({"step": np.arange(size), "grad_norm": values}).write_csv(folder / str(size))
    for form, inputs in (("an array", draws), ("a CSV file", {n: folder / str(n) for n in sizes})):
        short, long = fastest(
            {n: lambda data=data: bc.fit(data) for n, data in inputs.items()}, 2
        ).values()
        print(f"fit on {form}: {short:.2f} s for 1e6 values, {long / short:.1f} times that for 1e7")


def stepping(folder):
    log = click_logs.generate().source

    def run(cells):
        spread = click_logs.Clicks(np.arange(log.cells.size) % cells, log.clicks, log.weights)
        job = Scorer(spread, [Risk.of(spread, cells)], [(0.03, np.inf), (0.03, 1)], (2**16,), 128)
        return lambda: Runner(128).run(job)

    few, many = fastest({cells: run(cells) for cells in (36, 3600)}).values()
    print(f"A step with 3,600 cells takes {many / few:.2f} times one with 36")


if __name__ == "__main__":
    parts = {"clicks": loading, "console": console, "tables": fitting, "steps": stepping}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as name:
            parts[part](Path(name))
