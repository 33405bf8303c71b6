"""Every combination of some inputs, compared, as one flat row each."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from boundcalc.base import progress
from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.numerals import as_list, read_exact, read_integer
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Number, NumberLike
from boundcalc.engine.cases import in_order
from boundcalc.engine.queries.query import CONSTANTS
from boundcalc.engine.tight.objective import order_class
from boundcalc.features.compare import assembly, ranking
from boundcalc.features.compare.best import decision
from boundcalc.features.compare.paper import regimes
from boundcalc.features.compare.problem import Problem, build_problem, is_infinite
from boundcalc.features.compare.rows import Best, LowerBound, MethodResult
from boundcalc.features.compare.settings import Setting, setting_named
from boundcalc.simulator.runner import MAX_WORKERS
from theorems.methods import Method

MAX_ROWS = 100_000

Cell: TypeAlias = Number | str | bool | None
Keywords: TypeAlias = Mapping[str, object]  # of one comparison

_BATCH = 100  # rows that share their searches
_TEXT = ("status", "statement", "decision", "winner", "regime", "assumed", "refusal", "threshold")
_BOOLEANS = ("guaranteed", "proved")


def is_text(column: str) -> bool:
    return column in ("setting", "constants") or column.rpartition("_")[2] in _TEXT


def is_boolean(column: str) -> bool:
    return column.rpartition("_")[2] in _BOOLEANS


def _listed(name: str, value: object) -> list[object]:
    if isinstance(value, str) and re.search(r"[0-9],0[0-9]", value):
        raise InputError(
            f"{name} = {value!r} has a comma inside a number; commas part the values, so write "
            "0.05 with a point, and 1000 without a comma"
        )
    if isinstance(value, Iterable) and not isinstance(value, str) and not hasattr(value, "shape"):
        value = list(itertools.islice(value, MAX_ROWS + 1))
    if not (items := as_list(value)):
        raise InputError(f"{name} is an empty list; give it a value, or leave it out")
    return [*items]


def _checked(name: str, item: object) -> object:
    """A value that is not even a number or a known name is refused for the whole sweep."""
    if name == "setting":
        return setting_named(item).name
    if name != "constants":
        return math.inf if name == "D" and is_infinite(item) else read_exact(name, item)
    if (constants := match_choice(name, item, CONSTANTS)) == "symbolic":
        raise InputError("symbolic constants give no numbers to tabulate; use compare for those")
    return constants


def _takes(setting: object) -> set[str]:
    return set(setting_named(setting).symbols)


def combinations(values: Mapping[str, object]) -> list[Keywords]:
    """The combinations, the last name varying fastest. A setting skips the others' scales."""
    axes = {
        name: list(dict.fromkeys(_checked(name, item) for item in _listed(name, value)))
        for name, value in values.items()
        if value is not None
    }
    if (count := math.prod(map(len, axes.values()))) > MAX_ROWS:
        raise InputError(f"{count:,} combinations are over the limit of {MAX_ROWS:,}; use fewer")
    scales = {name for setting in axes["setting"] for name in _takes(setting)}
    found: list[Keywords] = []
    for setting in axes["setting"]:
        names = [name for name in axes if name not in scales - _takes(setting)]
        lists = [[setting] if name == "setting" else axes[name] for name in names]
        found += [dict(zip(names, each, strict=True)) for each in itertools.product(*lists)]
    return found


def _method_columns(prefix: str, method: Method, *more: str) -> list[str]:
    fields = ["N", "error", "eta", *(["lam"] if method.clips else []), "status", *more]
    return [f"{prefix}{method}_{field}" for field in fields]


def _best_columns(prefix: str, settings: Sequence[Setting], given: Collection[str]) -> list[str]:
    more = ["burn_in"] if any(setting.restarts for setting in settings) else []
    more += ["statement", "lower_N", "lower_error", "lower_statement"]
    names = [*_method_columns(prefix, Method.U, *more), *_method_columns(prefix, Method.WG, *more)]
    names += [f"{prefix}floor_N", f"{prefix}floor_error", f"{prefix}factor"]
    verdicts = ["decision", "proved", *(["threshold"] if "lam" in given else [])]
    return names + [prefix.removeprefix("best_") + name for name in verdicts]


def columns(asked: Sequence[Keywords]) -> list[str]:
    """The columns' names. They depend on the inputs alone, never on the answers."""
    settings = list(dict.fromkeys(setting_named(each["setting"]) for each in asked))
    given = {name for each in asked for name in each} - {"setting", "constants"}
    inputs = given | {name for setting in settings for name in setting.scales}
    names = ["setting", "constants", *in_order(inputs if "N" in given else {*inputs, "eps"})]
    for method in dict.fromkeys(method for setting in settings for method in setting.paper):
        if method is not Method.DC or "D_p" in given:
            names += _method_columns("", method)
    names += ["winner", "factor", "regime", *_best_columns("best_", settings, given)]
    if any(setting.may_project for setting in settings):
        names += _best_columns("unprojected_", settings, given)
    return [*names, "guaranteed", "assumed", "refusal"]


def _fields(prefix: str, record: MethodResult | LowerBound | None) -> dict[str, Cell]:
    names = ("N", "error", "eta", "lam", "burn_in", "status", "statement")
    return {f"{prefix}_{name}": getattr(record, name, None) for name in names}


def _best_cells(prefix: str, found: Best | None) -> dict[str, Cell]:
    if found is None:
        return {}
    cells = _fields(f"{prefix}floor", found.floor) | {f"{prefix}factor": found.factor}
    for method, row in ((Method.U, found.U), (Method.WG, found.WG)):
        cells |= _fields(f"{prefix}{method}", row) | _fields(f"{prefix}{method}_lower", row.lower)
    threshold = found.threshold.verdict if found.threshold else None
    verdicts: dict[str, Cell] = {
        "decision": found.decision,
        "proved": found.proved,
        "threshold": threshold,
    }
    return cells | {prefix.removeprefix("best_") + name: each for name, each in verdicts.items()}


def _cells(problems: Sequence[Problem]) -> list[dict[str, Cell]]:
    """The results of similar problems."""
    rows = []
    for problem, methods in zip(problems, assembly.paper_rows(problems), strict=True):
        cells: dict[str, Cell] = {**problem.inputs, **ranking.rank(problem, methods)._asdict()}
        for name, row in methods.items():
            cells |= _fields(name, row)
        cells["regime"] = regimes.regime(problem, methods)
        cells["assumed"] = " ".join(problem.assumed)
        rows.append(cells | {"guaranteed": problem.has_guarantees})
    if problems[0].has_guarantees:
        for cells, found in zip(rows, decision.find_all(problems), strict=True):
            cells |= _best_cells("best_", found.as_given)
            cells |= _best_cells("unprojected_", found.unprojected)
    return rows


def _answered(problems: Sequence[Problem]) -> list[dict[str, Cell]]:
    """If one problem makes the shared search fail, retry each alone, to keep the others."""
    try:
        return _cells(problems)
    except InputError as error:
        if len(problems) == 1:
            return [{"refusal": str(error)}]
        return [cells for problem in problems for cells in _answered([problem])]


def _batch(asked: Sequence[Keywords]) -> list[dict[str, Cell]]:
    """A combination that is refused keeps its inputs, and says why."""
    rows: list[dict[str, Cell]] = []
    similar: dict[object, dict[int, Problem]] = {}
    for index, keywords in enumerate(asked):
        values = dict(keywords)
        setting, constants = str(values.pop("setting")), str(values.pop("constants"))
        row: dict[str, Cell] = {"setting": setting, "constants": constants, "guaranteed": False}
        row |= {
            k: math.inf if is_infinite(v) else to_number(read_exact(k, v))
            for k, v in values.items()
        }
        rows.append(row)
        try:
            problem = build_problem(setting, constants, values)
        except InputError as error:
            row["refusal"] = str(error)
            continue
        kind = setting, constants, tuple(problem.values), order_class(problem.values["p"])
        similar.setdefault(kind, {})[index] = problem
    with progress.listening(lambda task, done: None):
        for problems in similar.values():
            for index, cells in zip(problems, _answered([*problems.values()]), strict=True):
                rows[index] |= cells
    return rows


def _all_rows(asked: Sequence[Keywords], workers: int) -> Iterator[dict[str, Cell]]:
    size = min(_BATCH, math.ceil(len(asked) / workers))
    batches = [asked[start : start + size] for start in range(0, len(asked), size)]
    if workers == 1:
        yield from itertools.chain.from_iterable(map(_batch, batches))
        return
    from boundcalc.simulator.backends import in_processes

    with in_processes(None, workers) as backend:
        yield from itertools.chain.from_iterable(backend.executor.map(_batch, batches))


def rows(values: Mapping[str, object], workers: NumberLike | None) -> list[dict[str, Cell]]:
    """One row of exact results for each combination. If all are refused, so is the sweep."""
    processes = 1 if workers is None else read_integer("workers", workers, 1, MAX_WORKERS)
    asked = combinations(values)
    names, found = columns(asked), []
    for cells in _all_rows(asked, min(processes, len(asked))):
        found.append({name: cells.get(name) for name in names})
        progress.report("sweep", len(found) / len(asked))
    if all(row["refusal"] for row in found):
        raise InputError(found[0]["refusal"])
    return found


def refusal_warning(rows: Sequence[Mapping[str, Cell]]) -> str:
    """A warning about the combinations that were refused, if any were."""
    refused = [row["refusal"] for row in rows if row["refusal"]]
    if not refused:
        return ""
    return f"{len(refused)} of {len(rows)} combinations are refused. The first: {refused[0]}"
