"""The map of where a fixed threshold beats no clipping on one noise law, over N and lam."""

from __future__ import annotations

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.features.maps.request import MapRequest
from boundcalc.features.maps.result import Boundary, Map, Ratio, Region, RegionPanel
from boundcalc.simulator.laws.clipping import clipped_limit
from boundcalc.simulator.laws.law import Discrete, Law
from boundcalc.simulator.laws.noise import noise_from
from theorems.ours import break_even as entry

_USUAL_LAW = "lognormal:1"


def break_even(request: MapRequest) -> Map:
    if (noise := request.option("noise")) is None:
        request.assumed.append("noise")
    law = noise_from(_USUAL_LAW if noise is None else noise, request.option("scale"))
    if not isinstance(law, Law):
        raise InputError("this map needs a scalar law; give a law, or a flat array of draws")
    request.fixed["noise"], count, unit = law.name, request.points(200), law.moment(2)
    x = request.axis("x", "N", (1, 1e7), count, request.marked("N"))
    y = request.axis("y", "lam", (unit / 3, 100 * unit), count, request.marked("lam"))
    request.finish()
    lams, steps = y.values[:, None], x.values
    regular = np.full(count, True)
    if isinstance(law, Discrete):  # a threshold may clip all its values
        regular = np.array([clipped_limit(law, lam).slope > 0 for lam in y.values])
    shift, variance, until = np.full((3, count, 1), np.nan)
    if regular.any():
        query = request.query(entry.break_even).given({"lam": lams[regular]})
        found = query.with_sources(law).evaluate()
        shift[regular], variance[regular] = found.extras["shift"], found.extras["variance"]
        until[regular] = found.value
    gain = law.variance / (variance + steps * shift**2)
    best = np.nan_to_num(gain).argmax(axis=0)
    inside = (best > 0) & (best < count - 1) & (np.nan_to_num(gain).max(axis=0) > 1)
    regions = [
        Region("clipping wins", steps < until, -1),
        Region("clipping loses", (steps >= until) & (gain < 1), 1),
        Region("nothing\nis clipped", (until == 0) & (gain == 1), 0),
        Region("no limit", np.isnan(gain), None),
    ]
    from_best = np.where(inside, np.log(lams / y.values[best]), np.nan)
    boundaries = [Boundary(np.log10(gain), "break-even"), Boundary(from_best, "best threshold", 1)]
    ratio = Ratio("mean square error, unclipped / clipped", np.log10(gain))
    panel = RegionPanel(x, y, regions, boundaries, ratio, crowded=True)
    columns = {"N": steps, "lam": lams, "gain": gain, "break_even": until}
    columns["best_lam"] = np.where(inside, y.values[best], np.nan)
    shows = f"Colour shows the gain of clipping averaged SGD on a parabola, with {law.name} noise."
    notes = ["The noise is symmetric, so clipping leaves no bias."] * law.symmetric
    meaning = "The values are asymptotic, not finite-sample guarantees."
    return Map("Where a fixed threshold wins", lambda: [panel], columns, shows, meaning, notes)
