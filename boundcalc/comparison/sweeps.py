"""Every combination of some inputs, compared, as one flat row each."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from boundcalc.base import progress
from boundcalc.base.errors import InputError, choose
from boundcalc.base.numerals import exact, several
from boundcalc.base.rounding import plain
from boundcalc.base.typedefs import Number
from boundcalc.comparison import assembly
from boundcalc.comparison.problem import METHODS, OPTIONAL, SCALES, is_infinite, pose
from boundcalc.comparison.report import Comparison
from boundcalc.comparison.rows import Best, MethodResult
from boundcalc.queries.query import CONSTANTS
from boundcalc.solve.forms import in_order
from theorems.methods import Method

MAX_ROWS = 100_000

Cell: TypeAlias = Number | str | bool | None
Request: TypeAlias = Mapping[str, object]  # the keywords of one comparison

_ROWS_PER_TASK = 4
_TEXT = ("status", "statement", "decision", "winner", "regime", "assumed", "refusal")


def is_text(column: str) -> bool:
    return column in ("setting", "constants") or column.rpartition("_")[2] in _TEXT


def _listed(name: str, value: object) -> list[object]:
    if isinstance(value, str) and re.search(r"[0-9],0[0-9]", value):
        raise InputError(
            f"{name} = {value!r} has a comma inside a number; commas part the values, so write "
            "0.05 with a point, and 1000 without a comma"
        )
    if isinstance(value, Iterable) and not isinstance(value, str) and not hasattr(value, "shape"):
        value = list(itertools.islice(value, MAX_ROWS + 1))
    if not (items := several(value)):
        raise InputError(f"{name} is an empty list; give it a value, or leave it out")
    return [*items]


def _checked(name: str, item: object) -> object:
    """What can be no value of any row is refused for the whole sweep."""
    if name == "setting":
        return choose(name, item, METHODS)
    if name != "constants":
        return math.inf if name == "D" and is_infinite(item) else exact(name, item)
    if (constants := choose(name, item, CONSTANTS)) == "symbolic":
        raise InputError("symbolic constants give no numbers to tabulate; use compare for those")
    return constants


def _takes(setting: object) -> set[str]:
    return {*SCALES[str(setting)], *OPTIONAL[str(setting)]}


def requests(values: Mapping[str, object]) -> list[Request]:
    """The combinations, the last name varying fastest. A setting skips the others' scales."""
    axes = {
        name: list(dict.fromkeys(_checked(name, item) for item in _listed(name, value)))
        for name, value in values.items()
        if value is not None
    }
    if (count := math.prod(map(len, axes.values()))) > MAX_ROWS:
        raise InputError(f"{count:,} combinations are over the limit of {MAX_ROWS:,}; use fewer")
    scales = {name for setting in axes["setting"] for name in _takes(setting)}
    found: list[Request] = []
    for setting in axes["setting"]:
        names = [name for name in axes if name not in scales - _takes(setting)]
        lists = [[setting] if name == "setting" else axes[name] for name in names]
        found += [dict(zip(names, each, strict=True)) for each in itertools.product(*lists)]
    return found


def _method_columns(prefix: str, method: str, *more: str) -> list[str]:
    fields = ["N", "error", "eta", *(["lam"] if method != Method.U else []), "status", *more]
    return [f"{prefix}{method}_{field}" for field in fields]


def columns(asked: Sequence[Request]) -> list[str]:
    """They depend on what is asked alone, and never on the answers."""
    settings = list(dict.fromkeys(str(each["setting"]) for each in asked))
    given = {name for each in asked for name in each} - {"setting", "constants"}
    inputs = given | {name for setting in settings for name in SCALES[setting]}
    names = ["setting", "constants", *in_order(inputs if "N" in given else {*inputs, "eps"})]
    for method in dict.fromkeys(method for setting in settings for method in METHODS[setting]):
        if method != Method.DC or "D_p" in given:
            names += _method_columns("", method)
    names += ["winner", "factor", "regime"]
    burn_in = ["burn_in"] if "quadratic" in settings else []
    for prefix in ("best_", "unprojected_") if "convex" in settings else ("best_",):
        for method in (Method.U, Method.WG):
            names += _method_columns(prefix, method, *burn_in, "statement")
        names += [f"{prefix}factor", "decision" if prefix == "best_" else f"{prefix}decision"]
    return [*names, "guaranteed", "assumed", "refusal"]


def _method_cells(prefix: str, method: MethodResult) -> dict[str, Cell]:
    fields = ("N", "error", "eta", "lam", "burn_in", "status", "statement")
    return {f"{prefix}_{field}": getattr(method, field) for field in fields}


def _best_cells(prefix: str, best: Best | None) -> dict[str, Cell]:
    if best is None:
        return {}
    cells = _method_cells(f"{prefix}_U", best.U) | _method_cells(f"{prefix}_WG", best.WG)
    return cells | {f"{prefix}_factor": best.factor, f"{prefix}_decision": best.decision}


def _cells(found: Comparison) -> dict[str, Cell]:
    cells: dict[str, Cell] = {**found.inputs}
    for name, method in found.methods.items():
        cells |= _method_cells(name, method)
    cells |= _best_cells("best", found.best) | _best_cells("unprojected", found.best_unprojected)
    return cells | {
        "decision": cells.get("best_decision"),
        "winner": found.winner,
        "factor": found.factor,
        "regime": found.regime,
        "guaranteed": found.guaranteed,
        "assumed": " ".join(found.assumed),
    }


def _row(request: Request) -> dict[str, Cell]:
    """A combination that is refused keeps its inputs, and says why."""
    values = dict(request)
    setting, constants = str(values.pop("setting")), str(values.pop("constants"))
    row: dict[str, Cell] = {"setting": setting, "constants": constants, "guaranteed": False}
    row |= {k: math.inf if is_infinite(v) else plain(exact(k, v)) for k, v in values.items()}
    try:
        with progress.listening(lambda task, done: None):
            return row | _cells(assembly.answer(pose(setting, constants, values)))
    except InputError as error:
        return row | {"refusal": str(error)}


def _in_order_done(asked: Sequence[Request], workers: int) -> Iterator[dict[str, Cell]]:
    if workers == 1:
        yield from map(_row, asked)
        return
    from boundcalc.simulator.backends import in_processes

    with in_processes(None, workers) as backend:
        size = min(_ROWS_PER_TASK, math.ceil(len(asked) / workers))
        yield from backend.executor.map(_row, asked, chunksize=size)


def rows(values: Mapping[str, object], workers: int) -> list[dict[str, Cell]]:
    """One row of exact results for each combination. If all are refused, so is the sweep."""
    asked = requests(values)
    names, found = columns(asked), []
    for cells in _in_order_done(asked, min(workers, len(asked))):
        found.append({name: cells.get(name) for name in names})
        progress.report("sweep", len(found) / len(asked))
    if all(row["refusal"] for row in found):
        raise InputError(found[0]["refusal"])
    return found
