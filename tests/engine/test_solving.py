import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp

import boundcalc as bc
from boundcalc import symbols as s
from boundcalc.engine.cases import accepted_symbols, in_order, needed_symbols, specialise
from theorems.index import ENTRIES

UNIT = {"sigma_2": 1, "sigma_p": 1}
# Where a symbol's usual range would make a term vanish, or a probability exceed 1.
SPECIAL = {
    "fuk-nagaev-tail": {"eps": 150, "v": 20},
    **{name: {"N": 60} for name in ENTRIES if name.startswith("epoch")},
    "quadratic-unclipped": {"N": 900, "burn_in": 100, "eta": 0.02},
    "quadratic-clipped": {"N": 9000, "burn_in": 900, "eta": 0.004, "lam": 60},
}
SUMS = ("bound", "samples", "formula")


def typical_point(name, seed):
    """Values from each symbol's declared range, at which the entry's hypotheses hold."""
    statement, rng = ENTRIES[name](), np.random.default_rng(seed)
    for _ in range(50):
        point = {}
        for each in (s.QUANTITIES[key] for key in accepted_symbols(statement)):
            value = float(f"{rng.uniform(*each.typical):.4g}")
            point[each.name] = int(value) if each.integer else value
        point |= SPECIAL.get(name, {})
        used = needed_symbols(specialise(statement, point), goals=statement.kind.value not in SUMS)
        point = {key: point[key] for key in in_order(used)}
        try:
            result = bc.theorem(name).breakdown(**point)
        except bc.InputError:
            continue
        if not result.notes:
            return point, result
    raise AssertionError(f"no typical point meets the hypotheses of {name}")


def contains(solution, value):
    room = 1 if isinstance(value, int) else 1e-9 * abs(value)
    return any(low <= value + room and value - room <= high for low, high in solution.intervals)


@pytest.mark.parametrize("name", ENTRIES)
def test_solving_recovers_each_symbol_from_the_value(name):
    """With the target at the value, the blanked value is an end of the solution set.

    A condition has no value to aim at, so there each end of the set must be where it turns.
    """
    entry, (point, result) = bc.theorem(name), typical_point(name, 1)
    target = ENTRIES[name]().target
    stepped = entry.expr.has(sp.ceiling)
    if entry.kind in SUMS:
        declared = s.QUANTITIES[target.name]
        point[target.name] = math.ceil(result.value) if declared.integer else result.value
        if entry.standing == "limit" and not declared.integer:  # it is rounded to the nearest
            point[target.name] = math.nextafter(result.value, math.inf)
        stepped |= declared.integer and point[target.name] != result.value
    for symbol, value in point.items():
        others = {key: each for key, each in point.items() if key != symbol}
        if not stepped and symbol != target.name and is_flat(entry, point, symbol):
            continue
        found = entry.solve(symbol, **others)
        ends = [end for piece in found.intervals for end in piece]
        assert contains(found, value) == (entry.kind in SUMS or result.value), symbol
        if entry.kind in SUMS and not stepped:
            assert any(end == pytest.approx(value, rel=1e-6) for end in ends), symbol
        for end in set(ends) - {0, 1, 2, math.inf, -math.inf, 0.5}:
            assert turns_at(entry, others, symbol, end, target.name), (symbol, end)


def is_flat(entry, point, symbol):
    """Whether a value does not depend on the symbol near the point, as under a minimum."""
    if entry.kind not in SUMS or isinstance(point[symbol], int):
        return False
    moved = {**point, symbol: point[symbol] * (1 + 1e-6)}
    return entry.breakdown(**moved).value == entry.breakdown(**point).value


def turns_at(entry, others, symbol, end, target):
    def met(value):
        at = {**others, symbol: value}
        try:
            result = entry.breakdown(**at)
        except bc.InputError:
            return False
        if entry.kind not in SUMS:
            return result.value
        return not result.notes and float(result.value) <= float(at[target]) * (1 + 1e-15)

    if not 1e-300 < abs(end) < 1e300:
        return True
    step = max(1, end // 10**6) if s.QUANTITIES[symbol].integer else Fraction(abs(end)) / 10**5
    return met(end) and not (met(Fraction(end) - step) and met(Fraction(end) + step))


@pytest.mark.slow
@pytest.mark.parametrize("name", ENTRIES)
def test_closed_forms_agree_with_the_numeric_sets(name):
    entry, (point, result) = bc.theorem(name), typical_point(name, 2)
    target = ENTRIES[name]().target.name
    entry = entry.subs({key: key for key in result.tuning if key in entry.symbols})
    if entry.kind in SUMS:
        point[target] = math.ceil(result.value) if target == "N" else result.value
    fixed = {key: point.pop(key) for key in ("p",) if key in point}
    at = {getattr(s, key): sp.Float(value, 30) for key, value in point.items()}
    compared = 0
    for symbol, value in point.items():
        others = {key: each for key, each in point.items() if key != symbol}
        numeric = entry.solve(symbol, **fixed, **others)
        closed = entry.solve(symbol, **fixed) if others else numeric
        if closed.interval is None or numeric.status != "solved":
            continue
        closed_ends = [sp.N(sp.sympify(end).subs(at), 20) for end in closed.interval]
        if any(end.has(sp.I) for end in closed_ends):
            continue
        low, high = map(complex, closed_ends)
        if low.imag or high.imag or math.isnan(low.real + high.real):
            continue
        compared += 1
        if entry.kind in SUMS and not closed.sufficient:
            assert low.real - 1e-7 * abs(value) <= value <= high.real + 1e-7 * abs(value), symbol
        for end, inward in ((low.real, 1), (high.real, -1)):
            if (
                end in (0, 1, math.inf, -math.inf)
                or low.real > high.real
                or (symbol == "delta" and end > 1)
            ):
                continue
            reach = 1.001 if s.QUANTITIES[symbol].integer else 0
            near = [
                pytest.approx(e, rel=1e-6, abs=reach) for piece in numeric.intervals for e in piece
            ]
            limited = "subject to" in (closed.reason or "") or "cut to" in (closed.reason or "")
            if closed.sufficient:
                assert contains(numeric, end + inward * (reach + 1e-9 * end)) or limited, symbol
            else:
                assert end in near or limited, symbol
    assert compared or name == "bound-crossover"


@pytest.mark.parametrize("case", oracle.REFERENCE["gaussian_dominance"])
def test_gaussian_dominance_reference(case):
    entry = bc.theorem("gaussian-dominance")
    if "least_real_N" in case:
        assert entry.solve("N", **case["inputs"]).value == math.ceil(case["least_real_N"])
    elif case["delta_interval"]:
        assert entry.solve("delta", **case["inputs"]).interval == pytest.approx(
            case["delta_interval"], rel=1e-14
        )
    else:
        found = entry.solve("delta", **case["inputs"])
        assert (found.status, found.interval) == ("never", None)
        assert "misses by a factor" in found.reason


def test_lambert_form_has_both_branches(run_json):
    found = bc.theorem("gaussian-dominance").solve("delta")
    assert [end.atoms(sp.LambertW).pop().args[1:] for end in found.interval] in (
        [(-1,), ()],
        [(-1,), (0,)],
    )
    at = {s.p: 8, s.N: 3, s.sigma_2: 1, s.sigma_p: sp.Rational(19, 20)}
    scaled = bc.theorem("delta*log(4/delta)^4 >= eps").solve("delta", eps=10).interval
    assert all(d * math.log(4 / d) ** 4 == pytest.approx(10) for d in scaled)
    radius = bc.theorem("mean-unclipped").terms
    for end in found.interval:
        ratio = (radius["gaussian"] / radius["heavy_tail"]).subs({**at, s.N: 12})
        assert float(ratio.subs(s.delta, sp.N(end.subs({**at, s.N: 12})))) == pytest.approx(1)
    printed = run_json("solve gaussian-dominance --for delta")
    assert printed["status"] == "symbolic"
    assert "LambertW" in printed["expression"]


def test_lambert_w_at_its_branch_point_gives_one_point():
    found = bc.theorem("delta*log(4/delta)^2 >= 16*exp(-2)*eps").solve("delta", eps=1 - 1e-15)
    assert found.interval == pytest.approx([4 * math.exp(-2)] * 2, rel=1e-6)


def test_decimal_orders_do_not_hang(run_json):
    flags = "solve mean-unclipped --for N --p 2.37"
    n = run_json(f"{flags} --delta 1e-6 --eps 0.01 --sigma-2 1 --sigma-p 1")["value"]
    assert (
        oracle.unclipped_radius(2.37, 1e-6, n, 1, 1)
        <= 0.01
        < oracle.unclipped_radius(2.37, 1e-6, n - 1, 1, 1)
    )
    free = run_json(flags)
    assert free["sufficient"]
    assert "sufficient" in free["reason"]


def test_tiny_functions_get_their_true_root():
    assert bc.theorem("exp(-N)").solve("N", eps=1e-100).value == 231  # 100 log(10) = 230.3


def test_a_threshold_set_has_two_safe_ends():
    found = bc.theorem("mean-clipped").solve("lam", p=3, delta=1e-6, N=10**6, eps=0.007, **UNIT)
    for end, outward in zip(found.interval, (1 - 1e-12, 1 + 1e-12), strict=True):
        inside, outside = (
            oracle.clipped_radius(3, 1e-6, 10**6, 1, 1, lam) for lam in (end, end * outward)
        )
        assert inside <= oracle.numbers(0.007)[0] < outside


def test_an_unreachable_target_has_status_never(run_json):
    found = run_json(
        "solve mean-clipped --for N --p 3 --delta 0.1 --eps 0.01 --lam 2 --sigma-2 1 --sigma-p 1"
    )
    assert (found["status"], found["value"]) == ("never", None)
    assert "bias" in found["reason"]


def test_a_floor_at_the_target_is_never_reached():
    found = bc.theorem("mean-clipped").solve("N", p=2, delta=0.1, lam=2, sigma_2=1, eps=0.125)
    assert found.status == "never"
    assert "tends to the target" in found.reason
