"""The numbers under which the paper prints its LaTeX labels, and the entries that they lead to."""

from __future__ import annotations

import re

from theorems.index import ENTRIES
from theorems.records import Statement

_NAMED = {
    "ass:noise": "Assumption 2.1",
    "ass:full-gradient": "Assumption 2.2",
    "sec:convex": "Section 3",
    "thm:convex-unclipped": "Theorem 3.1",
    "thm:convex-clipped": "Theorem 3.2",
    "prop:accuracy-boundary": "Proposition 5.1",
    "app:concentration": "Appendix A",
    "thm:fuk-nagaev": "Theorem A.1",
    "cor:weighted-nagaev": "Corollary A.2",
    "lem:clipped-mean": "Lemma A.3",
    "prop:clipped-average": "Proposition A.4",
    "app:crossover-algebra": "Appendix A.3",
    "prop:gaussian-boundary": "Proposition A.5",
    "tab:decision": "Table 1",
    "prop:one-outlier-lower": "Proposition A.6",
    "cor:quadratic-usgd-all-p-lower": "Corollary A.7",
    "ass:certified-centered-input": "Assumption C.1",
    "lem:quad-filter": "Lemma C.2",
    "lem:operator-weighted-nagaev": "Lemma C.3",
    "lem:quad-clip-certificate": "Lemma C.5",
    "lem:one-epoch": "Lemma C.6",
    "prop:strong-p2-endpoint": "Proposition C.7",
    "prop:quad-halving": "Proposition C.8",
    "thm:strong-complexities": "Theorem C.9",
    "cor:quad-restarts-p2": "Corollary C.10",
    "prop:dc-certificate": "Proposition C.12",
    "rem:dc-budget": "Remark C.13",
    "prop:exact-pr": "Proposition D.1",
    "ass:fixed-clip-pr": "Assumption D.2",
    "thm:fixed-clip-clt": "Theorem D.4",
    "prop:asymmetric-bias": "Proposition D.5",
    "cor:symmetric-variance": "Corollary D.6",
    "thm:growing-window": "Theorem D.7",
    "prop:transit": "Proposition E.1",
    "thm:mou-correction": "Theorem E.2",
    "lem:mou-effective-noise-clt": "Lemma E.3",
    "hyp:accelerated-crossover": "Hypothesis G.1",
}
_EQUATIONS = {
    "eq:local-Gp": 7,
    "eq:model-policies": 8,
    "eq:setting-unclipped-mean": 10,
    "eq:setting-clipped-tuned": 12,
    "eq:convex-unclipped-tuned": 16,
    "eq:convex-clipped-tuned": 17,
    "eq:convex-p2-optimal": 19,
    "eq:convex-p2-clipped": 20,
    "eq:convex-remainder-regime": 21,
    "eq:convex-usgd-better": 22,
    "eq:convex-complexities": 23,
    "eq:convex-p2-complexities": 24,
    "eq:accuracy-U-boundary": 25,
    "eq:accuracy-C-boundary": 26,
    "eq:weighted-nagaev": 33,
    "eq:unclipped-mean-radius": 34,
    "eq:clip-bias-raw": 35,
    "eq:clip-bias-centered": 36,
    "eq:variance-contraction": 37,
    "eq:clip-mean-general": 40,
    "eq:clip-optimal-mean": 41,
    "eq:gaussian-boundary": 45,
    "eq:general-one-outlier-lower": 47,
    "eq:general-p-lower-law": 48,
    "eq:all-p-quadratic-gap-lower": 52,
    "eq:p2-quadratic-gap-lower": 53,
    "eq:convex-unclipped-general": 68,
    "eq:convex-clipped-general": 76,
    "eq:certified-input-decomposition": 90,
    "eq:certified-p-bias": 93,
    "eq:quadratic-filter-representation": 100,
    "eq:pr-filter-budgets": 103,
    "eq:pr-stable-reduction": 104,
    "eq:operator-nagaev": 107,
    "eq:operator-freedman": 108,
    "eq:quad-weighted-second-moment": 109,
    "eq:quad-clip-bias": 110,
    "eq:quad-clip-variance": 111,
    "eq:epoch-unclipped": 112,
    "eq:epoch-certified-general": 113,
    "eq:quad-threshold": 114,
    "eq:epoch-clipped": 115,
    "eq:epoch-unclipped-p2": 116,
    "eq:p2-strong-threshold": 117,
    "eq:epoch-clipped-p2": 118,
    "eq:epoch-complexity-U": 119,
    "eq:epoch-complexity-C": 120,
    "eq:quad-epoch-length-u2": 121,
    "eq:quad-epoch-length-c2": 122,
    "eq:strong-U-complexity": 124,
    "eq:strong-C-complexity": 125,
    "eq:restart-u-p2": 127,
    "eq:restart-c-p2": 128,
    "eq:dc-certificate-conclusion": 131,
    "eq:dc-total-budget": 132,
    "eq:exact-pr": 135,
    "eq:pr-remainder": 136,
    "eq:pr-remainder-rate": 137,
    "eq:classical-pr-clt": 140,
    "eq:fixed-clip-clt": 148,
    "eq:asym-root": 150,
    "eq:asym-gap": 152,
    "eq:clipped-asymptotic-variance": 154,
    "eq:growing-rigorous-conditions": 158,
    "eq:growing-same-clt": 159,
    "eq:growing-remainder-l2": 160,
    "eq:growing-finite-bound": 161,
    "eq:growing-remainder-first-order": 162,
    "eq:growing-window": 163,
    "eq:unclip-transit": 166,
    "eq:clip-transit-time": 168,
    "eq:checkable-lsa-contraction": 170,
    "eq:fine-covariance": 172,
    "eq:fine-expansion": 174,
    "eq:mou-conditional-covariance-app": 177,
    "eq:mou-conditional-lindeberg-app": 178,
    "eq:mou-effective-noise-clt-app": 179,
    "eq:accelerated-nagaev": 190,
    "eq:accelerated-crossover": 192,
    "eq:weighted-window": 194,
}
NUMBERS = _NAMED | {label: f"Equation ({number})" for label, number in _EQUATIONS.items()}

# Equations that no entry cites, each with the result in whose statement it stands
_WITHIN = {
    "eq:weighted-nagaev": "cor:weighted-nagaev",
    "eq:variance-contraction": "lem:clipped-mean",
    "eq:general-one-outlier-lower": "prop:one-outlier-lower",
    "eq:p2-quadratic-gap-lower": "cor:quadratic-usgd-all-p-lower",
    "eq:certified-input-decomposition": "ass:certified-centered-input",
    "eq:certified-p-bias": "ass:certified-centered-input",
    "eq:quadratic-filter-representation": "lem:quad-filter",
    "eq:quad-clip-bias": "lem:quad-clip-certificate",
    "eq:quad-clip-variance": "lem:quad-clip-certificate",
    "eq:quad-threshold": "lem:one-epoch",
    "eq:p2-strong-threshold": "prop:strong-p2-endpoint",
    "eq:growing-remainder-l2": "thm:growing-window",
    "eq:mou-conditional-covariance-app": "lem:mou-effective-noise-clt",
    "eq:mou-conditional-lindeberg-app": "lem:mou-effective-noise-clt",
}
# Entries that apply a result of the paper, where another entry states it
_APPLICATIONS = (
    "bound-crossover",
    "convex-dominance",
    "accuracy-convex",
    "sample-crossover",
    "gaussian-variance-loss",
    "pr-unclipped",
)
_RESULTS = ("thm", "prop", "lem", "cor", "hyp")
_WORDS = {
    "equation": ("eq", "eqn", "equation"),
    "table": ("tab", "table"),
    "section": ("sec", "section", "app", "appendix"),
    "result": (
        *_RESULTS,
        *("ass", "rem", "theorem", "proposition", "lemma", "corollary", "hypothesis"),
        *("assumption", "remark"),
    ),
}
_NUMBER = re.compile(r"([a-z]{2,})?[.\s~_-]*(\(\d+\)|[a-z]\.\d+|[\d.]+|(?<= )[a-z])")


def _key(name: str) -> tuple[str, str] | None:
    """A number's counter and value. Theorems, lemmas and the like share one counter."""
    if not (match := _NUMBER.fullmatch(name.strip().lower())):
        return None
    word, number = match.groups()
    if word is None:
        word = "eq" if number.startswith("(") else "thm" if "." in number else ""
    counter = next((counter for counter, words in _WORDS.items() if word in words), None)
    return (counter, number.strip("()")) if counter else None


def is_reference(name: str) -> bool:
    """Whether text has the shape of a number or a label, though the paper may lack it."""
    return bool(_key(name) or re.fullmatch(r"\s*[a-zA-Z]+:[\w-]+\s*", name))


def label_of(name: str) -> str | None:
    """The label that a label or a number stands for: "Thm. 3.1", "A.5" or "eq (23)"."""
    key, spelling = _key(name), name.strip().lower()
    for label, number in NUMBERS.items():
        if spelling == label.lower() or key == _key(number):
            return _WITHIN.get(label, label)
    return None


def _source(statement: Statement) -> str | None:
    """The first result that a statement cites, or else its first label."""
    results = [label for label in statement.labels if label.startswith(_RESULTS)]
    return next(iter([*results, *statement.labels]), None)


def number_of(statement: Statement) -> str | None:
    source = _source(statement)
    return NUMBERS[source] if source else None


def citation(statement: Statement) -> str:
    """Where a statement is from, for a reader."""
    number = number_of(statement) or ""
    return f"from {number}" if statement.id in _APPLICATIONS and number else number


def citing(label: str) -> list[Statement]:
    return [entry() for entry in ENTRIES.values() if label in entry().labels]


def stating(label: str) -> list[Statement]:
    """The entries that state what has this label. Failing any, those that apply it."""
    every = citing(label)
    return [each for each in every if each.id not in _APPLICATIONS] or every
