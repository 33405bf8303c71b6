"""``bc.latex``."""

from boundcalc.features.catalogue.api import latex as latex
