"""The instance on which a statement is checked: the user's values, completed."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from boundcalc.base.errors import InputError
from boundcalc.base.numerals import fraction, real, whole
from boundcalc.base.rounding import UP, brief
from boundcalc.base.typedefs import Number, NumberLike
from boundcalc.queries.query import Query
from boundcalc.queries.tuning import usual_order
from boundcalc.simulator.laws import Law
from boundcalc.simulator.models import MAX_DIM, Options
from boundcalc.simulator.noise import Noise, Sampler, noise_from
from boundcalc.simulator.runner import Runner
from boundcalc.solve.forms import accepted_symbols
from boundcalc.solve.results import Evaluation, single
from theorems.records import Entry


@dataclass(frozen=True)
class Stated:
    """What a statement says at single numbers."""

    value: Number
    terms: dict[str, Number]
    extras: dict[str, float]
    tuning: dict[str, float]
    notes: list[str]

    @classmethod
    def of(cls, result: Evaluation) -> Stated:
        return cls(
            single(result.value),
            {name: single(term) for name, term in result.terms.items()},
            {k: float(single(v)) for k, v in result.extras.items() if not isinstance(v, str)},
            {name: float(single(value)) for name, value in result.tuning.items()},
            result.notes,
        )


@dataclass
class Setup:
    """A check fills in ``query`` as it goes, so that the report can show what was assumed."""

    query: Query
    options: Options
    details: dict[str, Number | str] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return self.query.statement.about.partition("/")[2]

    @property
    def dim(self) -> int:
        return whole("dim", self.options.get("dim") or 1, 1, MAX_DIM)

    def __contains__(self, name: str) -> bool:
        return name in self.query.values

    def __getitem__(self, name: str) -> float:
        if isinstance(value := self.query.values[name], Fraction):
            return real(name, value, positive=False) if name != "delta" else float(value)
        raise InputError(f"a check takes a single value for {name}, not an array")

    def assume(self, **values: NumberLike) -> None:
        self.query = self.query.assuming(values)

    def give(self, **values: Number | Fraction) -> None:
        self.query = self.query.given({name: fraction(value) for name, value in values.items()})

    def at_least(self, **values: float) -> None:
        """Moments of the instance. The user may state larger ones, but not smaller."""
        for name, value in values.items():
            if name in self and self[name] < value * (1 - 1e-9):
                raise InputError(
                    f"{name} = {brief(self[name])} is below the instance's {brief(value, 6, UP)}; "
                    "leave it out, or change the law's scale"
                )
        self.give(**{name: value for name, value in values.items() if name not in self})

    def steps(self, usual: float, most: float = 1e12) -> int:
        self.assume(N=int(usual))
        return whole("N", self.query.values["N"], 1, int(most))

    def noise(self, usual: str = "") -> Noise:
        """The noise. Its moments, and the sums of any weights, become values of the query."""
        spec = self.options.get("noise")
        if spec is None:
            df = self["p"] + 0.5 if "p" in self and self["p"] >= 3.5 else 3.5
            spec = usual or f"student:{df:g}"
            self.query = replace(self.query, assumed=(*self.query.assumed, "noise"))
        wanted = accepted_symbols(self.query.statement)
        if isinstance(spec, str) and spec.lower() == "outlier":
            self.assume(p=3)
        noise = noise_from(spec, self.options.get("scale"), self.query.values)
        if "p" in wanted or "sigma_p" in wanted:
            self.assume(p=usual_order(noise))
        if isinstance(noise, Sampler) and "sigma_2" not in self:
            noise.moment(2)
        self.query = self.query.with_sources(noise)
        return noise

    def law(self, usual: str = "") -> Law:
        if not isinstance(noise := self.noise(usual), Law) or self.dim > 1:
            raise InputError(f"the check of {self.query.statement.id} needs a scalar law or array")
        return noise

    def moment(self, order: float) -> float:
        """A moment scale of the noise: the law's own, or what the user states for a sampler."""
        noise = self.query.noise
        assert noise is not None
        name = "sigma_2" if order == 2 else "sigma_p"
        return self[name] if isinstance(noise, Sampler) and name in self else noise.moment(order)

    def signal(self, usual: float) -> float:
        """The largest true gradient that the gradient moments allow; they follow if not given."""
        second, higher = self.moment(2), self.moment(self["p"])
        limits = [math.sqrt(max(self["G_2"] ** 2 - second**2, 0))] if "G_2" in self else []
        limits += [max(self["G_p"] - higher, 0)] if "G_p" in self and self["p"] > 2 else []
        signal = min(limits, default=usual)
        whole_second = max(math.hypot(signal, second), self["sigma_2"])
        self.at_least(G_2=whole_second)
        self.at_least(G_p=max(self["G_2"], signal + higher if self["p"] > 2 else 0))
        self.details["signal"] = signal
        return signal

    def runner(self, usual: int) -> Runner:
        get = self.options.get
        trials = usual if get("trials") is None else self.options["trials"]
        return Runner.of(trials, get("seed"), get("workers"), get("scheduler"))

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.runner(1).seed)

    def evaluate(self) -> Stated:
        return Stated.of(self.evaluation())

    def evaluation(self) -> Evaluation:
        """Also for a matrix or a window. The statement's defaults become part of the instance."""
        result = self.query.evaluate()
        fresh = [name for name in result.assumed if name not in self.query.assumed]
        self.assume(**{name: single(result.inputs[name]) for name in fresh})
        return result

    def related(self, entry: Entry, **more: Number | Fraction) -> Stated:
        """Another statement's explicit value on the same instance."""
        values = dict(self.query.values) | {k: fraction(v) for k, v in more.items()}
        return Stated.of(Query.on(entry, "explicit", values).evaluate())
