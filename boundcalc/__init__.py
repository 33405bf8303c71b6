"""Should averaged SGD clip, at what threshold, and how many samples does it need?

The names in ``__all__`` are the whole public API. Each is loaded on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from boundcalc.base.errors import InputError

if TYPE_CHECKING:
    from boundcalc.api.catalogue import Theorem, theorem, theorems
    from boundcalc.api.checking import Check
    from boundcalc.api.click_runs import OffPolicy, offpolicy
    from boundcalc.api.comparing import Comparison, compare
    from boundcalc.api.log_fits import Fit, fit
    from boundcalc.api.mapping import regime_map
    from boundcalc.api.simulating import Simulation, simulate
    from boundcalc.api.solutions import Evaluation, Solution
    from theorems import symbols

__version__ = "0.1.0"
__all__ = [
    "Check",
    "Comparison",
    "Evaluation",
    "Fit",
    "InputError",
    "OffPolicy",
    "Simulation",
    "Solution",
    "Theorem",
    "compare",
    "fit",
    "offpolicy",
    "regime_map",
    "simulate",
    "symbols",
    "theorem",
    "theorems",
]

_HOMES = {
    "Theorem": "catalogue",
    "theorem": "catalogue",
    "theorems": "catalogue",
    "Check": "checking",
    "OffPolicy": "click_runs",
    "offpolicy": "click_runs",
    "Comparison": "comparing",
    "compare": "comparing",
    "Fit": "log_fits",
    "fit": "log_fits",
    "regime_map": "mapping",
    "Simulation": "simulating",
    "simulate": "simulating",
    "Evaluation": "solutions",
    "Solution": "solutions",
}


def __getattr__(name: str) -> object:
    if name == "symbols":
        return import_module("theorems.symbols")
    if name not in _HOMES:
        raise AttributeError(f"module 'boundcalc' has no attribute {name!r}")
    return getattr(import_module(f"boundcalc.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
