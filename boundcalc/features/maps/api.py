"""``bc.regime_map``."""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from matplotlib.axes import Axes

from boundcalc.base.quantities import name_key
from boundcalc.base.typedefs import Array, NumberLike
from boundcalc.display.figures import canvas
from boundcalc.display.figures.looks import Look, Size
from boundcalc.features.catalogue.theorem import Theorem
from boundcalc.features.maps.compute import compute
from boundcalc.features.maps.figure.drawing import draw
from boundcalc.simulator.laws.noise import NoiseLike
from theorems.symbols import QUANTITIES


def regime_map(
    kind: str | sp.Basic | Theorem,
    /,
    *,
    ax: Axes | Sequence[Axes] | Array | None = None,
    size: Size | None = None,
    title: str | bool | None = True,
    caption: str | bool | None = True,
    constants: str = "explicit",
    setting: str | None = None,
    p: NumberLike | Sequence[NumberLike] | None = None,
    delta: NumberLike | None = None,
    eps: NumberLike | None = None,
    N: NumberLike | None = None,
    rho: NumberLike | None = None,
    chi: NumberLike | None = None,
    sigma_2: NumberLike | None = None,
    sigma_p: NumberLike | None = None,
    G_2: NumberLike | None = None,
    G_p: NumberLike | None = None,
    D: NumberLike | None = None,
    R_0: NumberLike | None = None,
    mu: NumberLike | None = None,
    L: NumberLike | None = None,
    Delta_0: NumberLike | None = None,
    eta: NumberLike | None = None,
    lam: NumberLike | None = None,
    x: str | None = None,
    y: str | None = None,
    x_range: str | Sequence[NumberLike] | None = None,
    y_range: str | Sequence[NumberLike] | None = None,
    points: NumberLike | None = None,
    simulate: bool = False,
    noise: NoiseLike | Sequence[NoiseLike] | None = None,
    scale: NumberLike | None = None,
    trials: NumberLike | None = None,
    seed: NumberLike | None = None,
    workers: NumberLike | None = None,
    scheduler: str | None = None,
    own: str | Sequence[str] | None = None,
    **symbols: NumberLike,
) -> Axes:
    """Draw a map. docs/guides/maps.md describes the kinds and their options.

    Args:
        kind: decision, gaussian-dominance, accuracy, samples, threshold-window, terms, variance,
            tightness or break-even. Or any condition, such as ``mine <= theirs``, with x and y.
        ax: Where to draw. A map of several panels takes a list of axes, or divides one. Without
            it, the map gets a figure of its own, outside pyplot.
        size: That figure's width and height in inches, as ``(3.3, 2.6)`` or ``"3.3x2.6"``.
        title, caption: Your own text, or False for none.
        constants, setting: As for ``compare``.
        p, delta, eps, N, sigma_2, sigma_p, G_2, G_p, D, R_0, mu, L, Delta_0, eta, lam: Fixed
            inputs, as for ``compare``. A value for an axis's own symbol is marked on the map.
        rho, chi: The target over the noise, and sigma_p/sigma_2.
        x, y: The symbols on the axes of a region map.
        x_range, y_range, points: The ends of each axis, and the number of points along it.
        simulate: Whether the map terms also shows simulated quantiles.
        noise, scale, trials, seed, workers, scheduler: As for ``simulate``.
        own: The symbols of a condition that are yours, as for ``bc.theorem``.
        **symbols: Values for any other symbols of a condition.

    Returns:
        The first axes. Save the picture with ``axes.figure.savefig``.

    >>> bc.regime_map("gaussian-dominance", p=3, points=50).get_title()
    'Which term of the unclipped radius leads'
    """
    options = dict(locals())
    del options["kind"], options["ax"], options["constants"], options["symbols"]
    for spelling, value in symbols.items():
        same = (k for k in options if k not in QUANTITIES and name_key(k) == name_key(spelling))
        options[next(same, spelling)] = value
    look = Look.of(options.pop("size"), options.pop("title"), options.pop("caption"))
    canvas.given_axes(ax, look)
    return draw(compute(kind, constants, options), ax, look)
