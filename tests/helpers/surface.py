"""What programs can rely on: names, arguments, flags and JSON keys.

Run it at a release to record that release's surface: python tests/helpers/surface.py
"""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import boundcalc as bc
from boundcalc.cli import cli

RECORD = Path(__file__).parents[1] / "data/released-surface.json"
MEAN = "--p 3 --delta 0.01 --sigma-2 1 --sigma-p 1"
LINES = (
    "compare --p 3 --delta 1e-6",
    "compare --p 3 --delta 1e-6 --setting mean --constants tight",
    "compare --p 3 --delta 1e-6 --setting quadratic --anchor-error 0 --S-2 1 --D-p 1",
    "sweep --p 2.5,3 --delta 1e-6",
    "list",
    "show convex-clipped",
    f"eval mean-clipped {MEAN} --N 100",
    f"solve mean-clipped --for N {MEAN} --eps 0.1",
    "check mean-unclipped --noise rademacher --p 3 --delta 0.01 --N 100",
    "simulate --N 64 --trials 50",
    "map accuracy --points 5 -o {folder}/map.csv",
    "fit {folder}/norms.txt",
    "compare --from {folder}/norms.txt --lam 2",
    "offpolicy --N 2048 --trials 20 --eta 0.03 --lam 1",
)


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for each in value for path in key_paths(each, f"{prefix}[]")}
    if isinstance(value, dict):
        inner = (key_paths(each, f"{prefix}.{key}") for key, each in value.items())
        return {f"{prefix}.{key}" for key in value}.union(*inner)
    return set()


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind != each.VAR_KEYWORD]


def python_surface():
    found = {"boundcalc": list(bc.__all__), "IDs": [each.id for each in bc.theorems()]}
    found["symbols"] = list(bc.symbols.QUANTITIES)
    for name in bc.__all__:
        item = getattr(bc, name)
        if inspect.isfunction(item):
            found[name] = arguments(item)
        elif dataclasses.is_dataclass(item) or name == "Theorem":
            fields = getattr(item, "__dataclass_fields__", {})
            found[name] = sorted(each for each in {*fields, *dir(item)} if each[0] != "_")
            for member in found[name]:
                if inspect.isfunction(getattr(item, member, None)):
                    found[f"{name}.{member}"] = arguments(getattr(item, member))
    return found


def command_surface():
    found, context = {}, click.Context(cli)
    for name in cli.list_commands(context):
        options = cli.get_command(context, name).params
        found[f"flags of {name}"] = [s for each in options for s in each.opts if s[0] == "-"]
    with tempfile.TemporaryDirectory() as folder:
        norms = (((k * 0.618034) % 1) ** -0.25 for k in range(1, 3000))
        Path(folder, "norms.txt").write_text("\n".join(map(str, norms)))
        for line in LINES:
            words = [word.format(folder=folder) for word in line.split()]
            printed = CliRunner().invoke(cli, [*words, "--json"], catch_exceptions=False).stdout
            found[line] = sorted(key_paths(json.loads(printed)))
    return found


def surface():
    return {name: " ".join(each) for name, each in (python_surface() | command_surface()).items()}


if __name__ == "__main__":
    RECORD.write_text(json.dumps(surface(), indent=1) + "\n")
