"""The results of ``Theorem.breakdown`` and ``Theorem.solve``."""

from boundcalc.engine.results import Evaluation as Evaluation, Solution as Solution
