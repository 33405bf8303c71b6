"""The statements of "Clipped or Unclipped?", and our own, as sympy objects.

Every entry and every symbol can be imported from here as a plain sympy object, which is built on
first use. An entry's name is its ID with underscores. It has explicit constants, and its step and
threshold are tuned. For its hypotheses, and to solve it, use ``boundcalc.theorem``.

>>> from theorems import N, mean_unclipped, p
>>> mean_unclipped.subs(p, 2).diff(N)
-sigma_2/(2*N**(3/2)*sqrt(delta))

``paper`` holds the paper's statements, ``ours`` those that are not in the paper, and ``tight``
the forms of both that have free parameters to optimise. This package imports only sympy.
"""

from __future__ import annotations

from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import sympy as sp


def __dir__() -> list[str]:
    from theorems.index import ENTRIES
    from theorems.symbols import QUANTITIES

    return [*QUANTITIES, *(name.replace("-", "_") for name in ENTRIES)]


def __getattr__(name: str) -> sp.Basic:
    if name == "__all__":
        return __dir__()
    absent = AttributeError(f"module 'theorems' has no attribute {name!r}")
    # The topics import one another through this package, and must not load the whole index.
    if name.startswith("_") or not name.isidentifier() or find_spec(f"theorems.{name}"):
        raise absent
    from theorems.symbols import QUANTITIES

    if name in QUANTITIES:
        return QUANTITIES[name].symbol
    from theorems.index import ENTRIES
    from theorems.plain import expression

    if entry := ENTRIES.get(name.replace("_", "-")):
        return expression(entry())
    raise absent
