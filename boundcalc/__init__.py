"""Should averaged SGD clip, at what threshold, and how many samples does it need?

The names in ``__all__`` are the whole public API. Each is loaded on first use.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from boundcalc.catalogue import Theorem, theorem, theorems
    from boundcalc.check.results import Check
    from boundcalc.check.simulation import simulate
    from boundcalc.compare.results import Comparison
    from boundcalc.compare.run import compare
    from boundcalc.data.experiment import OffPolicy, offpolicy
    from boundcalc.data.fitting import Fit, fit
    from boundcalc.errors import InputError
    from boundcalc.plots.maps import regime_map
    from boundcalc.simulate.summary import Simulation
    from boundcalc.solve.evaluation import Evaluation
    from boundcalc.solve.numeric import Solution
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
    "Check": "check.results",
    "Simulation": "simulate.summary",
    "simulate": "check.simulation",
    "Comparison": "compare.results",
    "Evaluation": "solve.evaluation",
    "InputError": "errors",
    "Solution": "solve.numeric",
    "Theorem": "catalogue",
    "compare": "compare.run",
    "fit": "data.fitting",
    "Fit": "data.fitting",
    "offpolicy": "data.experiment",
    "OffPolicy": "data.experiment",
    "regime_map": "plots.maps",
    "theorem": "catalogue",
    "theorems": "catalogue",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "symbols":
            return import_module("theorems.symbols")
        if name not in _HOMES:
            raise AttributeError(f"module 'boundcalc' has no attribute {name!r}")
        return getattr(import_module(f"boundcalc.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing a subpackage binds it here; the function of the same name must win.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
