"""The methods."""

from heatpulse.errors import InputError
from heatpulse.methods import fibre, probe, radial, thermoelement, tps
from heatpulse.methods.declaration import Declaration

METHODS = {package.DECLARATION.name: package.DECLARATION for package in (tps, radial, fibre, probe, thermoelement)}
# For a table that comes with no flags, and for the apparatus on an emulated board that is only looked after.
DEFAULT = tps.DECLARATION


def find_method(name: str) -> Declaration:
    if name not in METHODS:
        raise InputError(f"there is no method '{name}'; there are {', '.join(METHODS)}")
    return METHODS[name]
