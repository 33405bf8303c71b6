"""Every symbol of the catalogue, as in ``from boundcalc.symbols import N, delta``."""

from theorems.symbols import *  # noqa: F403
