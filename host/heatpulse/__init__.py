"""heatpulse measures thermal conductivity and diffusivity.

These names are the public Python interface. Submodules are internal.
"""

from heatpulse.api import Data, Method, fit, fit_file, measure, plan, read
from heatpulse.errors import HeatpulseError, InputError, InstrumentError
from heatpulse.result import Check, Estimate, Result
from heatpulse.version import __version__

__all__ = [
    "Check",
    "Data",
    "Estimate",
    "HeatpulseError",
    "InputError",
    "InstrumentError",
    "Method",
    "Result",
    "__version__",
    "fit",
    "fit_file",
    "measure",
    "plan",
    "read",
]
