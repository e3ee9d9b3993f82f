import math
from argparse import Namespace

from heatpulse.errors import InputError
from heatpulse.methods.thermoelement.model import Setup, rotated

REQUIRED = ("length", "height", "seebeck", "conductivity", "absorption")


def stated(options: Namespace) -> dict[str, float]:
    """The values that were given, in the plate's frame."""
    flags = {name: value for name, value in vars(options).items() if value is not None}
    values = {name: flags[name] for name in REQUIRED if name in flags}
    if min(flags.get("conductivity", [1])) <= 0:
        raise InputError("--conductivity must be above zero")
    if "angle" in flags and not any(len(flags.get(name, ())) == 2 for name in ("seebeck", "conductivity")):
        raise InputError("--angle needs --seebeck or --conductivity as a pair, PARALLEL,PERPENDICULAR")
    for name, component in (("seebeck", (0, 1)), ("conductivity", (1, 1))):
        match flags.get(name):
            case [value]:
                values[name] = value
            case [parallel, perpendicular] if "angle" in flags:
                values[name] = float(rotated(parallel, perpendicular, flags["angle"])[component])
            case [*_]:
                raise InputError(f"--{name} takes one value, or PARALLEL,PERPENDICULAR together with --angle")
    if ("window_absorption" in flags) != ("window_thickness" in flags):
        raise InputError("--window-absorption and --window-thickness go together")
    if "window_absorption" in flags:
        values["transmission"] = math.exp(-flags["window_absorption"] * flags["window_thickness"])
    return values


def make_setup(values: dict[str, float]) -> Setup:
    if missing := [f"--{name}" for name in REQUIRED if name not in values]:
        raise InputError(f"the element is not fully described; give {', '.join(missing)}")
    return Setup(**values)
