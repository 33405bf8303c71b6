"""Should averaged SGD clip, at what threshold, and how many samples does it need?

The names in ``__all__`` are the whole public API. Each is loaded on first use.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from boundcalc.base.errors import InputError

if TYPE_CHECKING:
    from boundcalc import symbols
    from boundcalc.api.catalogue import Theorem, theorem, theorems
    from boundcalc.api.checking import Check
    from boundcalc.api.click_runs import OffPolicy, offpolicy
    from boundcalc.api.comparing import Comparison, compare
    from boundcalc.api.log_fits import Fit, fit
    from boundcalc.api.mapping import regime_map
    from boundcalc.api.simulating import Simulation, simulate
    from boundcalc.api.solutions import Evaluation, Solution
    from boundcalc.api.sweeping import sweep
    from boundcalc.api.typesetting import latex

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
    "latex",
    "offpolicy",
    "regime_map",
    "simulate",
    "sweep",
    "symbols",
    "theorem",
    "theorems",
]

_HOMES = {
    "catalogue": ("Theorem", "theorem", "theorems"),
    "checking": ("Check",),
    "click_runs": ("OffPolicy", "offpolicy"),
    "comparing": ("Comparison", "compare"),
    "log_fits": ("Fit", "fit"),
    "mapping": ("regime_map",),
    "simulating": ("Simulation", "simulate"),
    "solutions": ("Evaluation", "Solution"),
    "sweeping": ("sweep",),
    "typesetting": ("latex",),
}

if not TYPE_CHECKING:  # a type checker that saw this would accept every misspelt name

    def __getattr__(name: str) -> object:
        if name == "symbols":
            return import_module("boundcalc.symbols")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"boundcalc.api.{home}"), name)
        raise AttributeError(f"module 'boundcalc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
