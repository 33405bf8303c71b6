"""boundcalc changes nothing in the libraries or the interpreter of the process that uses it."""

import subprocess
import sys

import pytest

TOUR = """
import decimal, gc, io, sys, threading, types
import matplotlib
matplotlib.use("Agg")
import matplotlib.pyplot, mpmath, numpy, sympy as sp
from sympy.core.parameters import global_parameters

def members(item):
    # Data that a library caches on first use is no change of its behaviour.
    code = (types.FunctionType, type, property, classmethod, staticmethod, types.MethodType)
    return {name: each for name, each in vars(item).items() if isinstance(each, code)}

LIBRARIES = ("sympy", "mpmath", "matplotlib")
modules = [m for name, m in sys.modules.items() if name.partition(".")[0] in LIBRARIES]
classes = {c for m in modules for c in vars(m).values() if isinstance(c, type)}
watched = [*modules, *(c for c in classes if c.__module__.partition(".")[0] in LIBRARIES)]

class Doubled(sp.erf):
    def _eval_mpmath(self):
        return (lambda x: 2 * mpmath.erf(x)), self.args

def settings():
    sp.core.cache.clear_cache()
    jump, b, burn_in = sp.symbols("jump b burn_in", positive=True)
    return {
        "latex": sp.latex(jump + b + burn_in),
        "subclass": Doubled(sp.Rational(1, 3)).evalf(30),
        "printers": dict(sp.printing.printer.Printer._global_settings),
        "sympy": vars(global_parameters).copy(),
        "mpmath": (mpmath.mp.prec, mpmath.iv.prec, mpmath.mp.pretty, type(mpmath.mp)),
        "matplotlib": dict(matplotlib.rcParams),
        "colours": list(matplotlib.colormaps),
        "numpy": (numpy.geterr(), numpy.get_printoptions()),
        "decimal": decimal.getcontext().prec,
        "hooks": (sys.getprofile(), sys.gettrace(), sys.excepthook, sys.displayhook),
        "limits": (sys.getrecursionlimit(), sys.getswitchinterval(), gc.get_threshold()),
    }

before, code = settings(), [members(each) for each in watched]
sys.setprofile = sys.settrace = threading.setprofile = None  # not even for a moment

import boundcalc as bc
unit = dict(p=3, delta=0.01, sigma_2=1, sigma_p=1)
entry, own = bc.theorem("mean-unclipped"), bc.theorem("erf(1/3)*sigma_2/sqrt(N) + 1/N")
results = [
    bc.compare(p=3, delta=1e-6),
    entry.simplify(),
    entry.leading("N"),
    entry.solve("N", eps=0.1, **unit),
    entry.breakdown(N=[10, 100], **unit),
    entry.check(noise="rademacher", p=3, delta=0.01, N=100),
    own.solve("N"),
    bc.theorem("gaussian-dominance").solve("delta", p=3),
    bc.simulate(model="mean", method="U", noise="gaussian", N=9, trials=9),
    bc.fit(range(1, 999)),
]
shown = [(str(each), each.to_dict()) for each in results], entry.latex(), sp.latex(entry)
bc.regime_map("gaussian-dominance", p=3).figure.savefig(io.BytesIO(), format="pdf")

def changes():
    after = settings()
    found = [name for name in before if before[name] != after[name]]
    for item, old in zip(watched, code):
        new = members(item)
        found += [f"{item.__name__}.{k}" for k in {*old, *new} if old.get(k) is not new.get(k)]
    return sorted(found)

print(changes())
sp.erf._eval_evalf = lambda self, bits: sp.Float(0)  # to show that a patch is seen
print(changes())
"""


@pytest.mark.slow
def test_a_tour_of_the_api_changes_nothing():
    done = subprocess.run([sys.executable, "-c", TOUR], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["[]", "['erf._eval_evalf', 'subclass']"], done.stderr
