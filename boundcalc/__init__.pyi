from . import symbols as symbols
from .base.errors import InputError as InputError
from .engine.results import Evaluation as Evaluation, Solution as Solution
from .features.catalogue.api import (
    Theorem as Theorem,
    latex as latex,
    theorem as theorem,
    theorems as theorems,
)
from .features.check.result import Check as Check
from .features.compare.api import Comparison as Comparison, compare as compare
from .features.fit.api import Fit as Fit, fit as fit
from .features.forecast.api import Forecast as Forecast, forecast as forecast
from .features.maps.api import regime_map as regime_map
from .features.offpolicy.api import OffPolicy as OffPolicy, offpolicy as offpolicy
from .features.simulate.api import Simulation as Simulation, simulate as simulate
from .features.sweep.api import sweep as sweep

__version__: str
from .features.curves.api import Curves as Curves, curves as curves
