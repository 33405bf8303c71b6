"""What a statement's value is, in the paper's notation: its left-hand side and its probability."""

from __future__ import annotations

from typing import NamedTuple

from boundcalc.engine.typesetting import tree
from boundcalc.engine.typesetting.tree import Node, leaf
from theorems.methods import Method
from theorems.subjects import About, Subject


class Claim(NamedTuple):
    """``opening`` stands before the formula. Its text between dollar signs is LaTeX."""

    side: Node | None = None
    sign: str = "<="
    opening: str = ""


_LIKELY = "With probability at least $CHANCE$"
_ONE_OUTLIER = "Under the one-outlier law, with probability at least $CHANCE$"
_GAP = r"F(\bar x_N) - F(x^\star)"
_CLIP = r"\operatorname{clip}_\lambda"
_MEAN = r"\frac{1}{N}\sum_{k=1}^N"
_NORMAL = r"\Longrightarrow \mathcal{N}(0, %s)"


def _norm(latex: str, text: str = "norm") -> Node:
    return leaf(rf"\biggl\|{latex}\biggr\|" if r"\sum" in latex else rf"\|{latex}\|", text)


def _count(name: str, method: Method | None, opening: str = "") -> Claim:
    """A number of steps. The paper writes C for any clipped method."""
    index = Method.U.value if method is Method.U else "C"
    count = rf"{name}_{{\rm {index}}}"
    return Claim(leaf(count, f"{name}_{index}"), "==", opening.replace("COUNT", count))


def _limit(scaled: str, name: str = "V") -> Claim:
    return Claim(leaf(name, "variance"), "==", f"${scaled} {_NORMAL % name}$")


def _floor(error: str) -> Claim:
    opening = rf"If a method guarantees ${error} \le \varepsilon$ with probability $CHANCE$"
    return Claim(leaf(r"\varepsilon", "eps"), ">=", opening)


def _mean(method: Method | None) -> Claim:
    summand = {Method.U: r"\zeta_k", Method.NC: rf"{_CLIP}(\zeta_k)"}
    vector = summand.get(method or Method.U, rf"({_CLIP}(g_k) - s_k)")
    return Claim(_norm(f"{_MEAN} {vector}", "error"), opening=_LIKELY)


def _bias(method: Method | None) -> Claim:
    shift = rf"\operatorname{{E}} {_CLIP}(Y) - \operatorname{{E}} Y"
    return Claim(_norm(shift if method is Method.WG else "b_t", "bias"))


def claim(about: About | None) -> Claim:
    """A formula that is about nothing that we know stands alone."""
    subject, method = about or (None, None)
    match subject:
        case Subject.MEAN | Subject.SIGNAL:
            return _mean(method)
        case Subject.SUM:
            return Claim(_norm(r"\sum_{k=1}^N d_k"), opening=_LIKELY)
        case Subject.TAIL:
            event = r"\max_{j \le N} \biggl\|\sum_{k=1}^j d_k\biggr\| > \varepsilon"
            return Claim(leaf(rf"\Pr\biggl({event}\biggr)", "probability"))
        case Subject.WEIGHTED:
            vector = r"\zeta_k" if method is Method.U else "v_k"
            return Claim(_norm(rf"\sum_{{k=1}}^N w_k {vector}"), opening=_LIKELY)
        case Subject.CONVEX | Subject.CAPPED | Subject.FREE:
            return Claim(leaf(_GAP, "gap"), opening=_LIKELY)
        case Subject.QUADRATIC_RUN:
            return Claim(leaf(r"F(\bar x_{b+1:N}) - F(x^\star)", "gap"), opening=_LIKELY)
        case Subject.EPOCH:
            return Claim(leaf(r"F(z^+) - F(x^\star)", "gap"), opening=_LIKELY)
        case Subject.CONVEX_SAMPLES:
            return _count("N", method, rf"{_LIKELY}, ${_GAP} \le \varepsilon$ once $N \ge COUNT$")
        case Subject.HALVING | Subject.CERTIFIED_HALVING:
            halved = r"$F(z^+) - F(x^\star) \le \Delta_0/2$ after $N = \lceil COUNT \rceil$ steps"
            return _count("m", method, f"{_LIKELY}, {halved}")
        case Subject.RESTARTS | Subject.CERTIFIED_RESTARTS:
            reached = r"$F(\hat x) - F(x^\star) \le \varepsilon$ within $COUNT$ updates"
            return _count("N", method, f"{_LIKELY}, {reached}")
        case Subject.TRANSIT:
            return _count("T", method)
        case Subject.BUDGET:
            return Claim(leaf(r"N_{\rm total}", "gradients"), "==")
        case Subject.GROWING | Subject.AVERAGED:
            return Claim(_norm(r"\bar e_N", "error"), opening=_LIKELY)
        case Subject.DECOMPOSITION:
            return Claim(leaf(r"\bar e_N", "error"), "==")
        case Subject.REMAINDER:
            return Claim(leaf(r"\|R_N\|_{L^2}", "rms(R_N)"))
        case Subject.FIRST_ORDER:
            return Claim(leaf(r"\frac{\mu \sqrt{N}}{C_R} \cdot \text{remainder}", "ratio"), "==")
        case Subject.FILTER:
            return Claim(leaf(r"\sum_{i=1}^N \|W_{i,N}\|_{\rm op}^p", "W_p"))
        case Subject.BIAS:
            return _bias(method)
        case Subject.MOMENT:
            return Claim(leaf(r"(\operatorname{E}\|g_k\|^p)^{1/p}", "G_p"))
        case Subject.VARIANCE if method is Method.U:
            return _limit(r"\sqrt{N}(\bar x_N - x^\star)")
        case Subject.VARIANCE:
            return _limit(r"\sqrt{N}(\bar x_N - x_\lambda)", r"V_\lambda")
        case Subject.CONSTANT_STEP:
            return _limit(r"\sqrt{N}\,\bar e_N", r"\Gamma_\eta")
        case Subject.EFFECTIVE_NOISE:
            return _limit(r"N^{-1/2} \textstyle\sum_{t=1}^N m_{t+1}")
        case Subject.VARIANCE_LOSS:
            return Claim(leaf(r"V_\lambda - V_\infty", "loss"), "==")
        case Subject.ROOT:
            return Claim(leaf(r"x_\lambda", "limit"), "==")
        case Subject.SPEEDUP:
            return Claim(leaf(r"\mathrm{worth}", "worth"), "==")
        case Subject.BREAK_EVEN:
            return Claim(leaf(r"N^\star", "N*"), "==")
        case Subject.SAMPLE_CROSSOVER:
            return Claim(opening=r"$N_{\rm U} \le N_{\rm C}$ under this condition")
        case Subject.BOUND_CROSSOVER:
            return Claim(opening="The bound of U is at most that of WG under this condition")
        case Subject.ATTAINED_MEAN:
            return Claim(leaf(rf"\biggl|{_MEAN} X_k\biggr|", "error"), ">=", _ONE_OUTLIER)
        case Subject.MEAN_LOWER:
            opening = r"Under some noise law, with probability above $\delta$"
            return Claim(leaf(rf"\biggl|{_MEAN} \zeta_k\biggr|", "error"), ">=", opening)
        case Subject.ATTAINED_QUADRATIC:
            return Claim(leaf(_GAP, "gap"), ">=", _ONE_OUTLIER)
        case Subject.FLOOR_MEAN:
            return _floor(r"\|\hat s - \operatorname{E} g\|")
        case Subject.FLOOR_CONVEX | Subject.FLOOR_QUADRATIC:
            return _floor(r"F(\hat x) - F(x^\star)")
        case Subject.FREE_LOWER:
            opening = r"On some problem, at every constant step, with probability above $\delta$"
            return Claim(leaf(_GAP, "gap"), ">=", opening)
    return Claim()


def opening(text: str, chance: str) -> list[Node | str]:
    """The parts of a phrase. ``chance`` is the LaTeX of its probability."""
    parts = text.replace("CHANCE", chance).split("$")
    return [tree.leaf(e) if index % 2 else e.strip() for index, e in enumerate(parts) if e.strip()]
