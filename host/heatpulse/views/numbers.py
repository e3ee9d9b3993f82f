"""Estimates as people read them."""

import math

from heatpulse.result import Estimate

# SI units that are shown in a handier size.
_SHOWN = {
    "m2/s": ("mm²/s", 1e6),
    "J/(m3 K)": ("MJ/(m³ K)", 1e-6),
    "W s^0.5/(m2 K)": ("W √s/(m² K)", 1.0),
}


def shown_unit(unit: str) -> tuple[str, float]:
    return _SHOWN.get(unit, (unit, 1.0))


def format_estimate(estimate: Estimate) -> str:
    """Rounded to two figures of its uncertainty."""
    unit, scale = shown_unit(estimate.unit)
    value, u = estimate.value * scale, estimate.u * scale
    if not 0 < u < 10 * abs(value):
        return f"{value:.3g} {unit}, undetermined" if u else f"{value:.6g} {unit}"
    if not 1e-5 < abs(value) < 1e6:
        return f"{value:.4g} ± {u:.2g} {unit}"
    places = min(1 - math.floor(math.log10(u)), 9)
    return f"{round(value, places):.{max(places, 0)}f} ± {round(u, places):.{max(places, 0)}f} {unit}"
