"""The instance on which a statement is checked: the user's values, completed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import read_float, read_integer, to_fraction
from boundcalc.base.rounding import UP, format_number
from boundcalc.base.typedefs import Number, NumberLike
from boundcalc.engine.cases import accepted_symbols
from boundcalc.engine.queries.default_tuning import default_moment_order
from boundcalc.engine.queries.query import Query
from boundcalc.engine.results import Evaluation, as_number
from boundcalc.features.check.result import Check, SideCheck, verdict_of, worst
from boundcalc.simulator.laws.law import Law
from boundcalc.simulator.laws.noise import Noise, Rows, Sampler, noise_from
from boundcalc.simulator.runner import Runner
from boundcalc.simulator.sgd.models import MAX_DIM, Options
from theorems.methods import Method
from theorems.records import Entry
from theorems.subjects import Subject

LEAST_DELTA = 1e-280
ROUNDING = 1e-9  # relative; a smaller difference may come from floating point
_MOMENTS = {"sigma_2": 2, "S_2": 2, "G_2": 2, "v": 2}  # the others are of order p
# The moments that each one is at least.
_BOUNDED = {"sigma_2": (), "sigma_p": ("sigma_2",), "G_2": ("sigma_2",), "G_p": ("G_2", "sigma_p")}
_SCALES = (*_MOMENTS, "sigma_p", "M_p", "D_p", "G_p", "a_p")


def require_float_range(name: str, value: Number, digits: int = 150) -> None:
    if not 10.0**-digits < value < 10.0**digits:
        raise InputError(
            f"a check works in floats; use scales that keep the {name} between 1e-{digits} and "
            f"1e{digits}"
        )


@dataclass(frozen=True)
class StatedValues:
    """What a statement says at single numbers."""

    value: Number
    terms: dict[str, Number]
    extras: dict[str, float]
    tuning: dict[str, float]
    notes: list[str]

    @classmethod
    def of(cls, result: Evaluation) -> StatedValues:
        extras = {
            k: float(as_number(v)) for k, v in result.extras.items() if not isinstance(v, str)
        }
        tuning = {name: float(as_number(value)) for name, value in result.tuning.items()}
        lost = [name for name, value in (extras | tuning).items() if math.isinf(value)]
        lost += [name for name, value in tuning.items() if value < 1e-300 and result.tuning[name]]
        if lost:
            raise InputError(f"a check works in floats, and {lost[0]} would be beyond their range")
        terms = {name: as_number(term) for name, term in result.terms.items()}
        return cls(as_number(result.value), terms, extras, tuning, result.notes)


@dataclass
class Setup:
    """A check fills in ``query`` as it goes, so that the report can show what was assumed.

    ``hard_law`` names the law to take if the user gave none. ``side_checks`` and ``notes``
    collect what is reported beside the main verdict. ``parent`` is the entry from which the
    statement is derived, if a side check compares the two.
    """

    query: Query
    options: Options
    details: dict[str, Number | str] = field(default_factory=dict)
    given: frozenset[str] = frozenset()  # the names of the user's values and options
    hard_law: Callable[[Setup], str] | None = None
    side_checks: list[SideCheck] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    parent: str | None = None
    tried: int = 1  # instances, of which this is the hardest

    @property
    def law_given(self) -> bool:
        return self.options.get("noise") is not None

    @property
    def proved(self) -> bool:
        """Whether the formula is the one that the proofs derive from other entries."""
        return self.query.statement.constants == "explicit" and not self.query.tight

    @property
    def horizon(self) -> int:
        """The number of draws, whether it was an input or the check worked it out."""
        return int(self["N"]) if "N" in self else int(self.details["N"])

    @property
    def subject(self) -> Subject:
        return self.query.statement.topic.subject

    @property
    def method(self) -> Method:
        """A statement that names no method is checked without clipping."""
        return self.query.statement.topic.method or Method.U

    @property
    def lowest_order(self) -> float:
        """Of the moments in use: 2, or p where the noise need not have a variance."""
        return min(self["p"], 2) if "p" in self else 2

    def lowest(self, family: str) -> str:
        """The name of that moment: ``family`` is "sigma" for the noise, or "G" for the gradient."""
        return f"{family}_2" if self.lowest_order == 2 else f"{family}_p"

    @property
    def dim(self) -> int:
        noise, dim = self.query.noise, self.options.get("dim")
        columns = noise.rows.shape[1] if isinstance(noise, Rows) else None
        if dim is None:
            return columns or 1
        if (dim := read_integer("dim", dim, 1, MAX_DIM)) != (columns or dim):
            raise InputError(f"the noise has {columns} columns, but dim = {dim}; make them agree")
        return dim

    def __contains__(self, name: str) -> bool:
        return name in self.query.values

    def __getitem__(self, name: str) -> float:
        if name not in self:  # a formula of the user's own may not mention it
            raise InputError(
                f"this check needs {name}, so the formula must use it and give it a value"
            )
        if not isinstance(value := self.query.values[name], Fraction):
            raise InputError(f"a check takes a single value for {name}, not an array")
        if name != "delta":
            return read_float(name, value, positive=False)
        if value < LEAST_DELTA:
            raise InputError(f"a check works in floats; use delta >= {LEAST_DELTA:g}")
        return float(value)

    def assume(self, **values: NumberLike) -> None:
        self.query = self.query.assuming(values)

    def give(self, **values: Number | Fraction) -> None:
        self.query = self.query.given({name: to_fraction(value) for name, value in values.items()})

    def require_at_least(self, **values: float) -> None:
        """Moments of the instance. The user may state larger ones, but not smaller."""
        for name, value in values.items():
            if name in self and self[name] < value * (1 - ROUNDING):
                raise InputError(
                    f"{name} = {format_number(self[name])} is below the instance's "
                    f"{format_number(value, 6, UP)}; "
                    "leave it out, or change the law's scale"
                )
        self.give(**{name: value for name, value in values.items() if name not in self})

    def curvatures(self, ratio: int = 2) -> None:
        """By default mu is 1, or a smaller L, and L is ``ratio`` times mu."""
        self.assume(mu=min(self.query.values.get("L", 1), 1))
        self.assume(L=ratio * self.query.values["mu"])

    def steps(self, usual: float, most: float = 1e12) -> int:
        self.assume(N=int(usual))
        return read_integer("N", self.query.values["N"], 1, int(most))

    def count(self, stated: Number) -> int:
        """Round a stated number of samples up, and record it as the horizon."""
        if not stated < 1e150:
            raise InputError(
                f"no check can run {format_number(stated)} steps; ask for less accuracy"
            )
        self.details["N"] = steps = max(math.ceil(stated), 1)
        return steps

    def scales(self, *names: str) -> None:
        """Moments that are needed before a law is: the given law's, or copies of given moments."""
        if self.law_given:
            self.noise()
            return
        self.assume(p=3)
        names = names or ("sigma_2", "sigma_p")
        names = tuple(name for name in names if self.lowest_order == 2 or name not in _MOMENTS)
        first = min((self[name] for name in names if name in self), default=self._scale or 1)
        for name in names:
            self.assume(
                **{name: max((self[k] for k in _BOUNDED[name] if k in self), default=first)}
            )

    @property
    def _scale(self) -> float | None:
        scale = self.options.get("scale")
        return None if scale is None else read_float("scale", scale)

    def _fitted(self, spec: str) -> Noise:
        """A default law, scaled up as far as the given moments allow."""
        unit, limits = noise_from(spec, None, self.query.values), []
        for name in (name for name in _SCALES if name in self):
            if name not in _MOMENTS:
                self.assume(p=3)
            order = _MOMENTS.get(name) or self["p"]
            draws = self.horizon if name in ("v", "a_p") else 1
            limits.append(self[name] / (unit.moment(order) * draws ** (1 / order)))
        return noise_from(spec, self._scale or min(limits, default=1), self.query.values)

    def adopt(self, noise: Noise) -> None:
        """Use this noise, and take its moments as values of the query."""
        if not self.law_given:
            self.query = replace(self.query, assumed=(*self.query.assumed, "noise"))
        self.query = self.query.with_sources(noise)

    def noise(self, usual: str = "") -> Noise:
        """The user's noise, or else the hard law, or else the ``usual`` one."""
        if self.query.noise:
            return self.query.noise
        spec, wanted = self.options.get("noise"), accepted_symbols(self.query.statement)
        if spec is None and self.hard_law:
            spec = self.hard_law(self)
        elif spec is None:
            df = self["p"] + 0.5 if "p" in self and self["p"] >= 3.5 else 3.5
            spec = usual or f"student:{df:g}"
        if isinstance(spec, str) and spec.strip().lower() == "outlier":
            self.assume(p=3)
        noise = noise_from(spec, self._scale, self.query.values)
        if "p" in wanted or "sigma_p" in wanted:
            self.assume(p=default_moment_order(noise))
        if isinstance(noise, Sampler) and self.lowest("sigma") not in self:
            noise.moment(2)
        self.adopt(noise := noise if self.law_given else self._fitted(spec))
        return noise

    def scalar(self) -> Noise:
        if isinstance(noise := self.noise(), Rows):
            raise InputError(f"the check of {self.query.statement.id} needs scalar noise")
        return noise

    def law(self, usual: str = "") -> Law:
        """Scalar noise with a known law. It also supplies DC's moments: the anchor is taken to
        follow the iterate, so that the gradient difference is the noise itself.
        """
        if not isinstance(noise := self.noise(usual), Law) or self.dim > 1:
            raise InputError(f"the check of {self.query.statement.id} needs a scalar law or array")
        if self.method is Method.DC:
            self.assume(p=default_moment_order(noise))
            self.require_at_least(S_2=noise.moment(2), D_p=noise.moment(self["p"]))
        return noise

    def moment(self, order: float) -> float:
        """A moment scale of the noise: the law's own, or what the user states for a sampler."""
        noise = self.query.noise
        assert noise is not None
        name = "sigma_2" if order == 2 else "sigma_p"
        return self[name] if isinstance(noise, Sampler) and name in self else noise.moment(order)

    def largest_signal(self, usual: float) -> float:
        """The largest true gradient that the given gradient moments allow beside the noise."""
        higher = self.moment(self["p"])
        if self.lowest_order < 2:
            return max(self["G_p"] - higher, 0) if "G_p" in self else usual
        second = self.moment(2)
        limits = [math.sqrt(max(self["G_2"] ** 2 - second**2, 0))] if "G_2" in self else []
        limits += [max(self["G_p"] - higher, 0)] if "G_p" in self and self["p"] > 2 else []
        return min(limits, default=usual)

    def signal(self, signal: float) -> float:
        """Take a true gradient. The gradient moments follow from it, if they are not given."""
        higher = self.moment(self["p"])
        if self.lowest_order < 2:
            self.require_at_least(G_p=signal + higher)
        else:
            self.require_at_least(G_2=max(math.hypot(signal, self.moment(2)), self["sigma_2"]))
            self.require_at_least(G_p=max(self["G_2"], signal + higher if self["p"] > 2 else 0))
        self.details["signal"] = signal
        return signal

    def also_check(
        self,
        name: str,
        stated: Number,
        found: Number,
        relation: str = "=",
        tolerance: float = ROUNDING,
    ) -> None:
        """Compare one more stated value with the evidence. ``tolerance`` is relative."""
        miss, allowed = float(found) - float(stated), tolerance * abs(float(stated))
        agrees = {"=": abs(miss), ">=": miss, "<=": -miss}[relation] <= allowed
        self.side_checks.append(
            SideCheck(name, stated, found, relation, verdict_of(agrees or stated == found))
        )

    def verdict(self, check: Check) -> str:
        """The worst of a check's own verdict and those beside it."""
        return worst([check.verdict, *(side.verdict for side in self.side_checks)])

    def check_derived(self, parent: Entry, name: str, stated: Number, needed: Number) -> None:
        """Check that a value is at least what the proof's step from ``parent`` requires."""
        if self.proved:
            self.parent = parent.id
            self.also_check(f"{name} ({parent.id})", stated, needed, ">=")

    def runner(self, usual: int) -> Runner:
        get = self.options.get
        trials = usual if get("trials") is None else self.options["trials"]
        return Runner.of(trials, get("seed"), get("workers"), get("scheduler"))

    def evaluate(self) -> StatedValues:
        return StatedValues.of(self.evaluation())

    def evaluation(self) -> Evaluation:
        """Like ``evaluate``, also for a matrix or a window. Records the defaults that it used."""
        result = self.query.evaluate()
        self.notes = [*dict.fromkeys([*self.notes, *result.notes])]
        fresh = [name for name in result.assumed if name not in self.query.assumed]
        self.assume(**{name: as_number(result.inputs[name]) for name in fresh})
        return result

    def related(self, entry: Entry, **more: Number | Fraction) -> StatedValues:
        """Another statement's explicit value on the same instance."""
        values = dict(self.query.values) | {k: to_fraction(v) for k, v in more.items()}
        return StatedValues.of(Query.on(entry, "explicit", values).evaluate())
