"""The sensor's effective radius, from a reference material."""

from dataclasses import replace
from typing import Any

from heatpulse.errors import InputError
from heatpulse.methods.tps.analysis import analyse
from heatpulse.methods.tps.recorded import read_transient
from heatpulse.records.run import Run


def from_reference_material(run: Run, name: str, known: float, uncertainty: float) -> dict[str, Any]:
    """The radius at which a run on a reference material gives its known conductivity or diffusivity."""
    recorded = read_transient(run)
    setup = recorded.setup
    # Conductivity goes as 1/radius and diffusivity as its square, but for the sensor's own small part.
    power = -1 if name == "conductivity" else 2
    for _ in range(3):
        result = analyse(recorded.transient, setup).result
        if failed := [check.message for check in result.checks if check.level == "failed"]:
            raise InputError(f"the reference run is not valid: {failed[0]}")
        setup = replace(setup, radius=setup.radius * (known / result.results[name].value) ** (1 / power))
        if not abs(setup.radius / recorded.setup.radius - 1) < 0.1:
            raise InputError(
                f"a {name} of {known:g} needs a radius of {setup.radius * 1e3:.3g} mm, over 10 % from the sensor's; "
                "check the value and its unit"
            )
    return {
        "sensor": {"radius": setup.radius, "rings": setup.rings},
        "uncertainty": {"radius": uncertainty / abs(power)},
    }
