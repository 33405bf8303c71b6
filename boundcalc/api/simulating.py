"""``bc.simulate``."""

from __future__ import annotations

from typing import Any

from boundcalc.api.shown import Shown
from boundcalc.queries import tuned_runs
from boundcalc.render import simulations
from boundcalc.render.page import Page
from boundcalc.simulator import summary


class Simulation(Shown, summary.Simulation):
    __doc__ = summary.Simulation.__doc__

    def _page(self) -> Page:
        return simulations.simulation(self)


def simulate(*arguments: Any, **options: Any) -> Simulation:
    return Simulation._of(tuned_runs.simulate(*arguments, **options))
