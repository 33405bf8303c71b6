"""An entry's trial: a few related calls, each held against the others and against substitution."""

import math
from decimal import Decimal
from fractions import Fraction

import draws
import sympy as sp
from ledger import SUBSTITUTION, keywords
from reals import (
    close,
    computed,
    holds,
    nearly,
    precise,
    real,
    sensitive,
    typable,
    typed,
    within,
    within_the_scan,
)

import boundcalc as bc
from boundcalc.engine.cases import specialise
from boundcalc.engine.scalar import adaptive
from theorems.index import ENTRIES
from theorems.symbols import QUANTITIES

SUMS = ("bound", "samples", "formula")


class EntryTrial:
    """An entry at one point: evaluated, shown, and solved for one symbol in all three ways."""

    def __init__(self, ledger, rng, name, constants, symbol):
        self.ledger, self.rng, self.symbol = ledger, rng, symbol
        self.entry = bc.theorem(name, constants=constants)
        self.statement = ENTRIES[name]("explicit" if constants == "tight" else constants)
        self.head = f"T({name!r}, constants={constants!r})"
        self.tight = constants == "tight"
        self.prefix = "tight " if self.tight else ""
        self.target = self.statement.target.name if self.entry.kind in SUMS else None

    def run(self):
        values = draws.point(self.rng, self.entry, self.symbol)
        if values is None:
            self.ledger.counts["trials with no valid point"] += 1
            return
        value = self.evaluate(values)
        if self.target and value is not None and self.rng.random() < 0.8:
            self.aim(values, value)
        drawn = values.pop(self.symbol)
        line = f"{self.head}.solve({self.symbol!r}, {keywords(values)})"
        found = self.ledger.call(f"{self.prefix}solve", line)
        if found is None or found.status == "symbolic":
            return
        self.substitute(found, values, drawn, line)
        if not self.tight or self.rng.random() < 0.3:
            self.solve_array(found, values)
        if not self.tight and self.rng.random() < 0.6:
            self.solve_closed(found, values)

    def aim(self, values, value):
        """Put the target near the value, where the answer is most likely to be interesting."""
        aim = real(value) * self.rng.choice([1, 1, real("1.01"), 2, real("0.7"), 30])
        if typable(self.target, aim):
            whole = QUANTITIES[self.target].integer
            values[self.target] = int(precise.ceil(aim)) if whole else precise.nstr(aim, 12)

    def evaluate(self, values):
        line = f"{self.head}.breakdown({keywords(values)})"
        result = self.ledger.call(f"{self.prefix}evaluate", line)
        if result is None:
            return None
        if arrays := self.with_arrays(values):
            line = f"{self.head}.breakdown({keywords(arrays)})"
            grid = self.ledger.call("array evaluate", line)
            self.ledger.expect(
                "array value", grid and self.same_value(grid, result), result.value, line
            )
        if not self.tight and self.rng.random() < 0.3:
            self.show(values, result)
        if not self.tight and self.rng.random() < 0.05:
            kept = {k: v for k, v in values.items() if not k.startswith(("sigma", "Sigma", "M_p"))}
            law = self.rng.choice(draws.LAWS)
            self.ledger.call(
                "evaluate with a law", f"{self.head}.breakdown(noise={law!r}, {keywords(kept)})"
            )
        return result.value

    @staticmethod
    def same_value(grid, scalar):
        pairs = [(grid.terms[name][0], term) for name, term in scalar.terms.items()]
        if isinstance(grid.value, tuple):
            if (grid.value[0][0] != grid.value[0][0]) != (scalar.value is None):
                return False
        else:
            pairs.append((grid.value[0], scalar.value))
        return all(a == b if isinstance(b, bool) else close(a, b) for a, b in pairs)

    def with_arrays(self, values):
        """Some of the values as arrays that start with them, or None if no float holds one."""
        held = [
            k
            for k, v in values.items()
            if abs(real(v)) < 1e300 and Fraction(repr(float(v))) == Fraction(v)
        ]
        if not held:
            return None
        names = self.rng.sample(held, self.rng.randint(1, min(3, len(held))))
        return values | {name: [float(values[name])] for name in names}

    def show(self, values, result):
        """The simplified formula, with some of the values written in, has the same value."""
        given = {k: v for k, v in values.items() if self.rng.random() < 0.5 or k in result.tuning}
        line = f"{self.head}.subs({keywords(given)}).simplify()"
        shown = self.ledger.call("show", line)
        if (
            shown is not None
            and self.target
            and (value := computed(shown.expr, values)) is not None
        ):
            same = nearly(value, within_the_scan(real(result.value))) or shown.expr.has(sp.ceiling)
            self.ledger.expect("formula value", same, (value, result.value), line)

    def provided(self, result, values):
        """Whether the provisos hold. A sample size's must hold at the N that is asked about."""
        if self.entry.kind != "samples":
            return not any(note.startswith("Not a guarantee") for note in result.notes)
        exact = {name: Fraction(Decimal(each)) for name, each in (result.inputs | values).items()}
        [form] = specialise(self.statement, exact)
        known = [each for each in form.case.provided if form.program(each).inputs <= set(exact)]
        return adaptive.holds(form.program(*known), exact)

    def meets(self, values):
        """1 where the statement holds, -1 where it fails, 0 where rounding leaves it open."""
        line = f"{self.head}.breakdown({keywords(values)})"
        result = self.ledger.call(SUBSTITUTION, line, shown=False)
        if result is None or not self.provided(result, values):
            return -1
        if not self.target:
            return 1 if result.value else -1
        value, target = real(result.value), real(values[self.target])
        if close(value, target, 1e-6 if self.tight else 1e-15):
            return 0
        return 1 if value < target else -1

    def substitute(self, found, values, drawn, line):
        """Each end meets the target, just beyond it does not, and drawn values fall rightly."""
        name, whole = self.symbol, QUANTITIES[self.symbol].integer
        for piece in found.intervals:
            for end, outward in zip(piece, (-1, 1), strict=True):
                if not typable(name, end):
                    continue
                self.ledger.expect(
                    "end meets the target", self.meets(values | {name: typed(end)}) >= 0, end, line
                )
                step = abs(real(end)) * (1e-3 if self.tight else 1e-9)
                beyond = real(end) + outward * (max(1, int(step)) if whole else step)
                beyond = int(beyond) if whole else precise.nstr(beyond, 30)
                if typable(name, beyond) and not (holds(found, beyond) or found.sufficient):
                    self.ledger.expect(
                        "end is sharp", self.meets(values | {name: beyond}) <= 0, end, line
                    )
        for probe in (drawn, draws.value(self.rng, name, draws.reach(self.rng))):
            if name == "p" and (real(probe) < 2) == ("sigma_2" in values or "G_2" in values):
                continue  # the scales that are given choose the side of 2
            if found.sufficient and not holds(found, probe):
                continue
            ends = (end for piece in found.intervals for end in piece)
            if not any(close(probe, end, 1e-3 if self.tight else 1e-14) for end in ends):
                verdict = self.meets(values | {name: probe}) * (1 if holds(found, probe) else -1)
                self.ledger.expect("set is whole", verdict >= 0, (probe, found.intervals), line)

    def solve_array(self, found, values):
        if not (arrays := self.with_arrays(values)):
            return
        line = f"{self.head}.solve({self.symbol!r}, {keywords(arrays)})"
        grid = self.ledger.call("array solve", line)
        ours = [end for piece in found.intervals for end in piece]
        theirs = [
            end[0]
            for piece in (grid.intervals if grid else [])
            for end in piece
            if end[0] == end[0]
        ]
        same = grid is not None and grid.status[0] == found.status and len(ours) == len(theirs)
        for index, (a, b) in enumerate(zip(ours, theirs, strict=False)):
            inward = real(b) - real(a) if index % 2 == 0 else real(a) - real(b)
            exact = isinstance(a, int) and a < 2**53
            same &= a == b if exact else close(a, b) and not inward < -1e-15 * abs(real(a))
        self.ledger.expect("array set", same, (ours, theirs), line)

    def solve_closed(self, found, values):
        """A closed form, at the numbers that were left out of it, gives the same set or a part."""
        tuned = {s.name for case in self.statement.cases for s in case.tuning}
        free = [name for name in values if name not in tuned]
        free = self.rng.sample(free, self.rng.randint(1, len(free))) if free else []
        given = {name: each for name, each in values.items() if name not in free}
        line = f"{self.head}.solve({self.symbol!r}, {keywords(given)})"
        closed = self.ledger.call("closed form", line) if free else None
        if closed is None or any(name in free for name in closed.assumed):
            return
        context = f"{line}  # at {keywords({name: values[name] for name in free})}"
        if closed.status == "never":
            self.ledger.expect("closed form", found.status == "never", found.intervals, context)
        if closed.status != "symbolic" or not closed.intervals:
            return
        conditions = [computed(each, values) for each in closed.conditions]
        pieces = [[computed(end, values) for end in piece] for piece in closed.intervals]
        if any(each is None for each in (*conditions, *(end for p in pieces for end in p))):
            return
        if not all(slack > 1e-9 for slack in conditions):
            return
        if any(sensitive(end, values, free) for piece in closed.intervals for end in piece):
            self.ledger.counts["closed forms left unchecked: 15-digit coefficients cancel"] += 1
            return
        fine = all(self.is_part(found, low, high) for low, high in pieces)
        fine &= closed.sufficient or all(within(piece, pieces) for piece in found.intervals)
        self.ledger.expect("closed form", fine, (pieces, found.intervals), context)

    def is_part(self, found, low, high):
        declared = QUANTITIES[self.symbol]
        low = max(low, -precise.inf if declared.low is None else float(declared.low))
        high = min(high, float(declared.high or math.inf))
        if declared.integer:
            low, high = precise.ceil(low * (1 + 1e-6)), precise.floor(high * (1 - 1e-6))
        return not low <= high or nearly(low, high) or within((low, high), found.intervals)
