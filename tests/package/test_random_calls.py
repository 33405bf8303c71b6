"""A slice of benchmarks/random_calls, and proof that its checks can fail."""

import random
import signal
from dataclasses import replace

import pytest

if not hasattr(signal, "setitimer"):
    pytest.skip("the random calls need Unix timers", allow_module_level=True)

import trials
from ledger import Ledger

from boundcalc.engine.scalar import inversion

SLICES = 4


def faults(subjects):
    ledger = Ledger()
    for subject in subjects:
        trials.trial(ledger, random.Random(str(subject)), subject)
    assert any(ledger.counts[kind, "answered"] for kind in ledger.slowest)
    return ledger.faults


@pytest.mark.slow
@pytest.mark.parametrize("part", range(SLICES))
def test_one_symbol_of_each_entry(part):
    """The symbol and the kind of constants are drawn; tight constants have their own test."""
    subjects = [each for each in trials.subjects() if each[0] != "compare" and each[1] != "tight"]
    random.Random(0).shuffle(subjects)
    chosen = sorted({subject[0]: subject for subject in subjects}.values())
    assert faults(chosen[part::SLICES]) == []


@pytest.mark.slow
def test_tight_entries():
    subjects = [each for each in trials.subjects() if each[1:] == ("tight", "N")]
    assert faults(subjects[::4]) == []


@pytest.mark.slow
@pytest.mark.parametrize("setting", trials.SETTINGS)
def test_comparisons(setting):
    assert faults([("compare", setting, constants) for constants in trials.CONSTANTS]) == []


@pytest.mark.parametrize(
    ("factor", "kind"), [(0.99, "end meets the target"), (1.01, "end is sharp")]
)
def test_a_wrong_end_is_caught(monkeypatch, factor, kind):
    solve = inversion.solve

    def wrong(*arguments):
        found = solve(*arguments)
        return replace(found, intervals=[(low * factor, high) for low, high in found.intervals])

    monkeypatch.setattr(inversion, "solve", wrong)
    subjects = [
        (name, "explicit", "eps") for name in ("mean-unclipped", "mean-clipped", "chebyshev")
    ]
    assert {kind, "array set"} <= {fault[0] for fault in faults(subjects)}
