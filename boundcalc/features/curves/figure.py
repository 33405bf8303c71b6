"""The picture of some curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from boundcalc.display.figures import figure_text, records
from boundcalc.display.figures.canvas import TEXT_HUE
from boundcalc.display.figures.curve_panels import draw_curves
from boundcalc.display.figures.looks import Look, checked_text
from boundcalc.engine.queries.meanings import FROM_YOUR_FORMULA
from boundcalc.features.curves import screen

if TYPE_CHECKING:
    from boundcalc.features.curves.result import Curve, Curves

_LIMIT = 1e250  # matplotlib's logarithmic axes overflow not far beyond


def _label(curve: Curve) -> str:
    formula = figure_text.math_formula(curve.formula) if curve.formula is not None else None
    return formula or str(checked_text("name", curve.name))


def draw(result: Curves, ax: object, look: Look) -> Axes:
    heights = np.array([each.values for each in result.curves], float)
    heights[np.abs(heights) > _LIMIT] = np.nan
    single = result.curves[-1].term
    lines = [
        records.Curve(_label(curve), values, "part" if curve.term else "main", hue)
        for hue, curve, values in zip(
            [TEXT_HUE, *range(len(heights) - 1)] if single else range(len(heights)),
            result.curves,
            heights,
            strict=True,
        )
    ]
    whole = heights[:1] if single else heights
    low, high = np.nanmin(whole, initial=np.inf), np.nanmax(whole, initial=-np.inf)
    log, target = bool(0 < low < np.inf), result.inputs.get("eps") if result.y == "bound" else None
    solved = result.y not in ("bound", "value")
    y_label = f"${figure_text.math_symbol(result.y)}$" if solved else result.y
    panel = records.CurvePanel(
        "",
        result._axis,
        "samples $N$ needed" if result.y == "N" else y_label,
        lines,
        y_log=log,
        y_range=(low / 100, 2 * high) if single and log else None,  # small terms leave the view
        marked_y=None if target is None else float(target),
        y_name="eps",
        crossings=[(each.at, each.value) for each in result.crossings if each.value < _LIMIT],
    )
    ours = [each for each in screen.meanings(result, _label) if each[1] != FROM_YOUR_FORMULA]
    caption = [
        screen.summary(result, _label, lambda at: figure_text.math_assignment(result.x, at)),
        figure_text.input_sentences(result.inputs, {"Assumed": result.assumed}),
        *(f"For {names}, each value is {words}." for names, words in ours),
    ]
    if np.isnan(heights).any():
        caption.append("A curve has a gap where it does not hold, or has no value to draw.")
    return draw_curves([panel], ax, look, "", caption)
