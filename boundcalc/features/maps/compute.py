"""From a map's kind and inputs to its numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

from boundcalc.base.errors import InputError, match_choice
from boundcalc.base.rounding import to_number
from boundcalc.base.typedefs import Number
from boundcalc.engine.cases import in_order
from boundcalc.engine.queries.query import CONSTANTS
from boundcalc.features.maps.request import MapRequest, symbol_name
from boundcalc.features.maps.result import Map

KINDS = {  # with the module that computes each; some import scipy, so each loads on demand
    "decision": "decisions",
    "gaussian-dominance": "regimes",
    "accuracy": "regimes",
    "samples": "samples",
    "threshold-window": "thresholds",
    "terms": "against_n",
    "variance": "thresholds",
    "tightness": "against_n",
}
_VIEW = ("x", "y", "x_range", "y_range", "points", "setting")
_RUNS = ("simulate", "noise", "scale", "trials", "seed", "workers", "scheduler")
_FIXED_CONSTANTS = {"tightness": "explicit and tight", "decision": "tight"}
_HAVE_TIGHT_FORMS = ("decision", "samples", "terms", "tightness")


def _plain(value: Fraction | list[Fraction] | str) -> Number | list[Number] | str:
    if isinstance(value, list):
        return [to_number(each) for each in value]
    return to_number(value) if isinstance(value, Fraction) else value


def compute(kind: str, constants: str, keywords: Mapping[str, object]) -> Map:
    kind = match_choice("map", str(kind).replace("_", "-"), KINDS)
    if (constants := match_choice("constants", constants, CONSTANTS)) == "symbolic":
        raise InputError("symbolic constants give no numbers to plot; use explicit, tight or unit")
    if constants == "tight" and kind not in _HAVE_TIGHT_FORMS:
        raise InputError(f"the map {kind} has no tight form; use constants explicit")
    stated = {
        name: value for name, value in keywords.items() if value is not None and value is not False
    }
    options = {name: stated.pop(name) for name in _VIEW + _RUNS if name in stated}
    request = MapRequest(kind, constants, options, {symbol_name(k): v for k, v in stated.items()})
    module = import_module(f"boundcalc.features.maps.kinds.{KINDS[kind]}")
    found: Map = getattr(module, kind.replace("-", "_"))(request)
    names = dict.fromkeys([*in_order(request.fixed), *request.fixed])
    return replace(
        found,
        kind=kind,
        constants=_FIXED_CONSTANTS.get(kind, constants),
        inputs={name: _plain(request.fixed[name]) for name in names},
        assumed=[name for name in names if name in request.assumed],
    )
