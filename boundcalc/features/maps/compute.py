"""From a map's kind and inputs to its numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from typing import TYPE_CHECKING, Any

from boundcalc.base.errors import InputError, match_choice, unknown_name
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Number
from boundcalc.engine.cases import in_order
from boundcalc.engine.queries import entry_names
from boundcalc.engine.queries.query import CONSTANTS
from boundcalc.features.maps.request import MapRequest
from boundcalc.features.maps.result import Map
from theorems.index import ENTRIES
from theorems.paper.numbering import is_reference

if TYPE_CHECKING:
    from boundcalc.features.catalogue.theorem import Theorem

KINDS = {  # with the module that computes each; some import scipy, so each loads on demand
    "decision": "decisions",
    "gaussian-dominance": "regimes",
    "accuracy": "regimes",
    "samples": "samples",
    "threshold-window": "thresholds",
    "terms": "against_n",
    "variance": "thresholds",
    "tightness": "against_n",
    "break-even": "break_even",
}
_VIEW = ("x", "y", "x_range", "y_range", "points", "setting", "own")
_RUNS = ("simulate", "noise", "scale", "trials", "seed", "workers", "scheduler")
_FIXED_CONSTANTS = {"tightness": "explicit and tight", "decision": "tight"}
_HAVE_TIGHT_FORMS = ("decision", "samples", "terms", "tightness")


def _plain(value: Fraction | list[Fraction] | str) -> Number | list[Number] | str:
    if isinstance(value, list):
        return [to_number(each) for each in value]
    return to_number(value) if isinstance(value, Fraction) else value


def _condition(source: object, constants: str, own: Any) -> Theorem | None:
    """``None`` for one of the kinds of map, whose names come before the IDs."""
    if isinstance(source, str):
        name = source.strip().lower().replace("_", "-")
        if name in KINDS:
            return None
        if entry_names.is_name(source) and name not in ENTRIES and not is_reference(source):
            raise unknown_name("map or condition", source, [*KINDS, *ENTRIES])
    from boundcalc.features.catalogue.api import theorem

    return theorem(source, constants=constants, own=own)


def compute(source: object, constants: str, keywords: Mapping[str, object]) -> Map:
    if (constants := match_choice("constants", constants, CONSTANTS)) == "symbolic":
        raise InputError("symbolic constants give no numbers to plot; use explicit, tight or unit")
    stated = {
        name: value for name, value in keywords.items() if value is not None and value is not False
    }
    condition = _condition(source, constants, stated.get("own"))
    kind = (
        condition.name if condition is not None else str(source).strip().lower().replace("_", "-")
    )
    if condition is not None:
        constants = condition.constants
        stated.pop("own", None)
    if constants == "tight" and (condition is not None or kind not in _HAVE_TIGHT_FORMS):
        raise InputError(f"the map {kind} has no tight form; use constants explicit")
    options = {name: stated.pop(name) for name in _VIEW + _RUNS if name in stated}
    request = MapRequest(kind, constants, options, {})
    request.symbols = () if condition is None else condition.symbols
    for spelling, value in stated.items():
        if request.given.setdefault(name := request.symbol_name(spelling), value) is not value:
            raise InputError(f"{name} is given twice; give it once")
    found: Map
    if condition is None:
        module = import_module(f"boundcalc.features.maps.kinds.{KINDS[kind]}")
        found = getattr(module, kind.replace("-", "_"))(request)
    else:
        from boundcalc.features.maps.kinds.conditions import any_condition

        found = any_condition(request, condition)
    names = dict.fromkeys([*in_order(request.fixed), *request.fixed])
    return replace(
        found,
        kind=kind,
        constants=_FIXED_CONSTANTS.get(kind, constants),
        inputs={name: _plain(request.fixed[name]) for name in names},
        assumed=[name for name in names if name in request.assumed],
    )
