"""The public result of ``Theorem.check``."""

from boundcalc.features.check.result import Check

__all__ = ["Check"]
