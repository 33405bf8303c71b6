"""Makes the calls, and keeps count of what became of them."""

import json
import signal
import time
import traceback
import warnings
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field

import mpmath

import boundcalc as bc
import theorems
from theorems.unevaluated import SYMPY_LOCK

SUBSTITUTION = "substitution"  # calls that only verify another; they are not counted as queries
OURS = (*bc.__path__, *theorems.__path__)
PATIENCE = 12  # CPU seconds before a call counts as hung


class Hung(BaseException):
    """Not an Exception, so that nothing under test can swallow it."""


def _give_up(*_):
    raise Hung


@contextmanager
def unguarded_precision_changes():
    """Where sympy set mpmath's global precision without our lock, so that threads could collide."""
    changes = []

    class Watched(mpmath.MPContext):
        def __setattr__(self, name, value):
            if not SYMPY_LOCK._is_owned():
                ours = [
                    each for each in traceback.extract_stack() if each.filename.startswith(OURS)
                ]
                changes.extend(f"{each.filename}:{each.lineno}" for each in ours[-1:])
            super().__setattr__(name, value)

    mpmath.mp.__class__ = Watched
    try:
        yield changes
    finally:
        object.__setattr__(mpmath.mp, "__class__", mpmath.MPContext)


@dataclass
class Ledger:
    counts: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)  # (kind, what was seen, the call)
    slowest: dict = field(default_factory=dict)  # by kind of call: (CPU seconds, the call)
    last: str = ""

    def add(self, other):
        self.counts += other.counts
        self.faults += other.faults
        for kind, worst in other.slowest.items():
            self.slowest[kind] = max(worst, self.slowest.get(kind, worst))

    def fault(self, kind, seen, call):
        self.faults.append((kind, str(seen)[:300], call))

    def expect(self, kind, holds, seen, call):
        self.counts[f"checked: {kind}"] += 1
        if not holds:
            self.fault(kind, seen, call)

    def call(self, kind, line, *, shown=True):
        """The result of a line of Python, or None if it was refused or failed.

        Calls are made from text, so that a fault's report is exactly the call that shows it.
        """
        self.last = line
        signal.signal(signal.SIGPROF, _give_up)
        signal.setitimer(signal.ITIMER_PROF, PATIENCE)
        start, result, outcome = time.process_time(), None, "answered"
        try:
            with warnings.catch_warnings(), unguarded_precision_changes() as changes:
                warnings.simplefilter("error")  # a library's warning is a fault too
                result = eval(line, {"bc": bc, "T": bc.theorem})
                if shown:
                    str(result)
                    data = json.dumps(result.to_dict(), allow_nan=False)
                    self.expect("strict JSON", '"nan"' not in data.lower(), data, line)
            kept = not changes and mpmath.mp.prec == 53
            self.expect("caller's precision kept", kept, changes[:1], line)
        except bc.InputError:
            result, outcome = None, "refused"
        except (Exception, Hung) as error:
            result, outcome = None, "failed"
            self.fault("hang" if isinstance(error, Hung) else "crash", repr(error), line)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        seconds = time.process_time() - start
        self.counts[kind, outcome] += 1
        self.counts[kind, "seconds"] += seconds
        self.slowest[kind] = max((seconds, line), self.slowest.get(kind, (0, "")))
        return result


def keywords(values):
    return ", ".join(f"{name}={each!r}" for name, each in values.items())
