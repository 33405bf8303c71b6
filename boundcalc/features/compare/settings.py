"""The settings of a comparison. All that differs between them is declared here."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from boundcalc.base.errors import match_choice
from theorems.methods import Method
from theorems.notation import CURVATURE_ORDER, MOMENT_ORDERS, NOISE_ORDER
from theorems.ours import lower_bounds, upper_bounds
from theorems.paper import concentration, convex, quadratic
from theorems.records import Entry
from theorems.subjects import About, Subject
from theorems.symbols import D, eps, mu, sigma_2

REQUEST = ("p", "delta", "eps", "N")
CERTIFICATE = ("anchor_error", "S_2", "D_p")  # of DC


class Candidate(NamedTuple):
    """A bound that competes for the best guarantee. ``about`` saves building its statement."""

    entry: Entry
    about: About
    ours: bool = True

    @property
    def needs_D(self) -> bool:
        return self.about.subject in (Subject.CAPPED, Subject.CONVEX)

    @property
    def needs_variance(self) -> bool:
        return self.about.subject is Subject.CONVEX


@dataclass(frozen=True, eq=False)
class Setting:
    name: str
    error: str  # what eps bounds
    scales: tuple[str, ...]
    optional: tuple[str, ...]
    hypotheses: tuple[sp.Rel, ...]
    paper: Mapping[Method, Entry]
    accuracy: sp.Expr  # the paper's rho: eps in units of the noise
    candidates: tuple[Candidate, ...]  # those that need D come last
    floor: Entry  # the lower bound for every method
    lower_bound_for_U: Entry | None  # a lower bound for U, where no projection protects it
    start: tuple[str, ...]  # the scales whose product bounds the error before any sample
    iterates: bool = True  # the method is SGD, which may stay at its start
    linear: bool = False  # U's error is a weighted sum of the noise, so witnesses can be verified
    restarts: bool = False  # the paper's rows are for restarted epochs, and ours have a burn-in

    def __reduce__(self) -> tuple[object, ...]:
        return setting_named, (self.name,)

    @property
    def may_project(self) -> bool:
        return "D" in self.scales

    @property
    def symbols(self) -> tuple[str, ...]:
        return (*self.scales, *self.optional)

    @property
    def rival(self) -> Method:
        """The clipped method that the paper holds against U."""
        return Method.WG if Method.WG in self.paper else Method.NC

    def start_scales(self, known: Collection[str]) -> list[str]:
        return [signal_scale(known) if name == "G_2" else name for name in self.start]


def signal_scale(known: Collection[str]) -> str:
    """The scale that bounds the exact gradient."""
    return "G_2" if "G_2" in known else "G_p"


CONVEX = Setting(
    name="convex",
    error="objective gap",
    scales=("sigma_2", "sigma_p", "G_2", "G_p", "D", "R_0"),
    optional=("eta", "lam"),
    hypotheses=convex.HYPOTHESES,
    paper={
        Method.U: convex.convex_unclipped,
        Method.WG: convex.convex_clipped,
        Method.NC: convex.convex_centered,
    },
    accuracy=eps / (D * sigma_2),
    candidates=(
        Candidate(upper_bounds.free_unclipped, About(Subject.FREE, Method.U)),
        Candidate(upper_bounds.free_clipped, About(Subject.FREE, Method.WG)),
        Candidate(upper_bounds.capped_unclipped, About(Subject.CAPPED, Method.U)),
        Candidate(upper_bounds.capped_clipped, About(Subject.CAPPED, Method.WG)),
        Candidate(convex.convex_unclipped, About(Subject.CONVEX, Method.U), ours=False),
        Candidate(convex.convex_clipped, About(Subject.CONVEX, Method.WG), ours=False),
    ),
    floor=lower_bounds.floor_convex,
    lower_bound_for_U=lower_bounds.free_lower,
    start=("G_2", "R_0"),
)
MEAN = Setting(
    name="mean",
    error="error of the mean",
    scales=("sigma_2", "sigma_p", "G_2", "G_p"),
    optional=("lam",),
    hypotheses=MOMENT_ORDERS,
    paper={
        Method.U: concentration.mean_unclipped,
        Method.WG: concentration.mean_whole_gradient,
        Method.NC: concentration.mean_clipped,
    },
    accuracy=eps / sigma_2,
    candidates=(
        Candidate(concentration.mean_unclipped, About(Subject.MEAN, Method.U), ours=False),
        Candidate(concentration.mean_whole_gradient, About(Subject.MEAN, Method.WG), ours=False),
        Candidate(upper_bounds.mean_above_signal, About(Subject.SIGNAL, Method.WG)),
    ),
    floor=lower_bounds.floor_mean,
    lower_bound_for_U=lower_bounds.mean_lower,
    start=("G_2",),
    iterates=False,
    linear=True,
)
QUADRATIC = Setting(
    name="quadratic",
    error="objective gap",
    scales=("sigma_2", "sigma_p", "mu", "L", "Delta_0"),
    optional=("lam", *CERTIFICATE),
    hypotheses=(NOISE_ORDER, CURVATURE_ORDER, quadratic.CONFIDENT),
    paper={
        Method.U: quadratic.epoch_unclipped,
        Method.NC: quadratic.epoch_centered,
        Method.DC: quadratic.epoch_difference,
    },
    accuracy=sp.sqrt(mu * eps) / sigma_2,
    candidates=(
        Candidate(upper_bounds.quadratic_unclipped, About(Subject.QUADRATIC_RUN, Method.U)),
        Candidate(upper_bounds.quadratic_clipped, About(Subject.QUADRATIC_RUN, Method.WG)),
    ),
    floor=lower_bounds.floor_quadratic,
    lower_bound_for_U=None,
    start=("Delta_0",),
    linear=True,
    restarts=True,
)

SETTINGS = {each.name: each for each in (CONVEX, MEAN, QUADRATIC)}
SYMBOLS = tuple(dict.fromkeys([*REQUEST, *CONVEX.symbols, *QUADRATIC.symbols]))


def setting_named(name: object) -> Setting:
    return SETTINGS[match_choice("setting", name, SETTINGS)]
