"""Every symbol, declared once with its domain, LaTeX and meaning."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import sympy as sp


@dataclass(frozen=True)
class Quantity:
    """A symbol's declaration. ``None`` is an infinite end; ``typical`` is a range for tests."""

    name: str
    latex: str
    meaning: str
    typical: tuple[float, float] = (1, 2)
    low: Fraction | int | None = 0
    high: Fraction | int | None = None
    low_closed: bool = False
    integer: bool = False
    matrix: str = ""  # "any", "symmetric" or "draws" where a matrix may stand for the scalar
    hidden: bool = False  # a constant that the paper leaves unspecified
    aliases: tuple[str, ...] = ()

    @property
    def symbol(self) -> sp.Symbol:
        if self.low is None:
            return sp.Symbol(self.name, real=True)
        if self.low == 0 and self.low_closed:
            return sp.Symbol(self.name, nonnegative=True)
        return sp.Symbol(self.name, positive=True)

    @property
    def domain(self) -> str:
        """The admissible values, as an inequality."""
        if self.low is None:
            return f"{self.name} real"
        if self.high is not None:
            return f"{self.low} < {self.name} < {self.high}"
        text = f"{self.name} {'>=' if self.low_closed else '>'} {self.low}"
        return f"{text}, whole" if self.integer else text


_declared: dict[str, Quantity] = {}
QUANTITIES = MappingProxyType(_declared)


def _declare(name: str, latex: str, meaning: str, *typical: float, **domain: Any) -> sp.Symbol:
    _declared[name] = Quantity(name, latex, meaning, (typical[0], typical[1]), **domain)
    return _declared[name].symbol


def _count(name: str, latex: str, meaning: str) -> sp.Symbol:
    return _declare(name, latex, meaning, 100, 1e4, low_closed=True, integer=True)


def _hidden(name: str, latex: str, meaning: str) -> sp.Symbol:
    return _declare(name, latex, meaning, 1, 2, hidden=True)


# The request
p = _declare("p", "p", "order of the highest finite noise moment", 2.2, 7, low=1)
delta = _declare("delta", r"\delta", "probability that the guarantee fails", 1e-6, 0.01, high=1)
eps = _declare("eps", r"\varepsilon", "target error", 0.001, 0.05, aliases=("epsilon",))
N = _declare(
    "N",
    "N",
    "number of steps, each on one stochastic gradient (a sample or a batch)",
    1e4,
    1e7,
    low=1,
    low_closed=True,
    integer=True,
    aliases=("steps",),
)
rho = _declare("rho", r"\rho", "target error in units of the noise", 0.001, 0.1)

# Moments
sigma_2 = _declare(
    "sigma_2", r"\sigma_2", "noise scale: a root mean square, not a variance", 0.5, 1
)
sigma_p = _declare("sigma_p", r"\sigma_p", "noise scale (E|noise|^p)^(1/p)", 1.2, 2)
G_2 = _declare("G_2", "G_2", "root mean square of the whole stochastic gradient", 1.2, 2)
G_p = _declare("G_p", "G_p", "gradient scale (E|gradient|^p)^(1/p)", 2.5, 4)
M_p = _declare("M_p", "M_p", "p-th moment scale of the vector that is clipped", 1, 3)
v = _declare("v", "v", "root of the summed conditional variances", 5, 20)
a_p = _declare("a_p", "a_p", "p-th root of the summed conditional p-th moments", 2, 5)

# The problem
D = _declare("D", "D", "bound on every iterate's distance to the optimum", 2, 4)
R_0 = _declare("R_0", "R_0", "distance from the start to the optimum", 0.5, 1.5)
mu = _declare("mu", r"\mu", "strong convexity: the Hessian's least eigenvalue", 0.5, 1)
L = _declare("L", "L", "smoothness: the Hessian's greatest eigenvalue", 2, 5)
Delta_0 = _declare("Delta_0", r"\Delta_0", "bound on the initial objective gap", 1, 10)
G_star = _declare("G_star", r"G_\star", "gradient norm at the optimum", 0.1, 1, low_closed=True)
x_0 = _declare("x_0", "x_0", "scalar starting point, the optimum being 0", 50, 100)

# The algorithm
eta = _declare(
    "eta", r"\eta", "step size; for decaying steps, their coefficient", 0.01, 0.1, aliases=("lr",)
)
lam = _declare("lam", r"\lambda", "clipping threshold", 2, 6, aliases=("lambda", "max_grad_norm"))
beta = _declare("beta", r"\beta", "exponent of a growing threshold N^beta", 0.43, 0.49)
gamma = _declare(
    "gamma", r"\gamma", "exponent of decaying steps", 0.55, 0.9, low=Fraction(1, 2), high=1
)
k_0 = _declare("k_0", "k_0", "offset in the steps eta (k + k_0)^(-gamma)", 1, 5, low_closed=True)
burn_in = _declare(
    "burn_in",
    "b",
    "first iterates that are left out of the average",
    5,
    50,
    low_closed=True,
    integer=True,
)
N_last = _count("N_last", r"N_{\rm last}", "length of the last restarted epoch")
delta_last = _declare(
    "delta_last", r"\delta_{\rm last}", "failure probability of that epoch", 1e-6, 0.01, high=1
)

# Difference clipping, and other certified inputs
c_cert = _declare("c_cert", r"c_{\rm cert}", "constant in a certified input's bias", 0.2, 1)
anchor_error = _declare(
    "anchor_error", r"a_{\rm anc}", "error of the anchor's gradient", 1e-4, 1e-3, low_closed=True
)
S_2 = _declare("S_2", "S_2", "root mean square of the centred gradient difference", 0.2, 0.5)
D_p = _declare("D_p", "D_p", "p-th moment scale of the gradient difference", 0.6, 1)
N_core = _count("N_core", r"N_{\rm core}", "core updates")
N_anchor = _count("N_anchor", r"N_{\rm anchor}", "gradients spent on the first anchor")
N_refresh = _count("N_refresh", r"N_{\rm refresh}", "gradients spent on later anchors")
N_pair = _count("N_pair", r"N_{\rm pair}", "second evaluations of paired gradients")

# Weights, or operator norms of linear maps
W_1 = _declare("W_1", "W_1", "sum of the weights' sizes", 1, 2)
W_2 = _declare("W_2", "W_2", "sum of the squared weights", 1e-6, 2e-6)
W_p = _declare("W_p", "W_p", "sum of the weights' p-th powers", 1e-14, 1e-13)
W_max = _declare("W_max", r"W_\infty", "largest weight", 2e-6, 4e-6)

# Asymptotics
H = _declare("H", "H", "Hessian", 0.5, 2, matrix="symmetric")
Sigma = _declare("Sigma", r"\Sigma", "covariance of the noise", 1, 3, matrix="symmetric")
A_lam = _declare(
    "A_lam", r"A_\lambda", "slope of the clipped mean field at its root", 0.3, 1, matrix="any"
)
Sigma_lam = _declare(
    "Sigma_lam",
    r"\Sigma_\lambda",
    "covariance of the clipped gradient at that root",
    0.1,
    0.2,
    matrix="symmetric",
)
P_lam = _declare("P_lam", r"P_\lambda", "probability that |noise| < lam", 0.5, 0.9)
s_lam = _declare(
    "s_lam", r"s_\lambda", "true gradient where the clipped run settles", 0.001, 0.01, low=None
)
a_low = _declare(
    "a_low",
    r"a_{\rm low}",
    "probability that the noise's norm is below lam; a tie counts half",
    0.5,
    0.7,
    low_closed=True,
)
a_high = _declare(
    "a_high", r"a_{\rm high}", "mean factor by which clipping shrinks the noise", 0.75, 0.95
)
dim = _declare("dim", "d", "dimension", 1, 30, low=1, low_closed=True, integer=True)
A_bar = _declare("A_bar", r"\bar A", "mean of the random drift matrix", 1, 2, matrix="any")
Xi = _declare(
    "Xi",
    r"\Xi",
    "multiplicative noise: the drift is A_bar + Xi or A_bar - Xi",
    0.3,
    0.8,
    low_closed=True,
    matrix="draws",
)
q = _declare("q", "q", "probability of the rare noise value", 0.02, 0.1, high=Fraction(1, 2))
jump = _declare("jump", "J", "size of the rare noise value", 8, 12)
zeta_bar = _declare("zeta_bar", r"\bar\zeta", "mean of the noise", -0.2, -0.1, low=None)
R_N = _declare("R_N", "R_N", "remainder of the summation by parts", 0.01, 0.05, low=None)
C_e = _declare("C_e", "C_e", "constant with rms(e_k) <= C_e k^(-gamma/2)", 1, 2)
C_R = _declare("C_R", "C_R", "constant with rms(R_N) <= C_R N^(gamma/2 - 1)", 1, 2)
delta_R = _declare(
    "delta_R",
    r"\delta_R",
    "extra failure probability spent on the remainder",
    0.01,
    0.1,
    high=Fraction(1, 2),
)

# The paper's unspecified constants
C = _hidden("C", "C", "absolute constant")
C_p = _hidden("C_p", "C_p", "constant that depends on p")
c_lam = _hidden("c_lam", r"c_\lambda", "constant in the balanced threshold")
c_size = _hidden("c_size", r"c_{\rm size}", "constant in a lower bound's size")
c_prob = _hidden("c_prob", r"c_{\rm prob}", "constant in a lower bound's probability")
K_cross = _hidden("K_cross", r"K_{\rm cross}", "constant in a crossover")
K_epoch = _hidden("K_epoch", r"K_{\rm epoch}", "absolute constant in an epoch's length")
K_tail = _hidden("K_tail", r"K_{\rm tail}", "constant in an epoch's heavy-tail length")
