"""Prints each run-time requirement of pyproject.toml, pinned to its lowest declared version.

It reads them from the installed boundcalc, since Python 3.10 has no TOML parser.
"""

from importlib.metadata import requires

from packaging.requirements import Requirement

EXTRAS = ("", "data")

for requirement in map(Requirement, requires("boundcalc")):
    marker = requirement.marker
    if marker is None or any(marker.evaluate({"extra": extra}) for extra in EXTRAS):
        [lowest] = [each.version for each in requirement.specifier if each.operator == ">="]
        print(f"{requirement.name}=={lowest}")
