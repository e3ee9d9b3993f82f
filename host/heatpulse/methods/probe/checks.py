"""Whether a probe's fit can be trusted, and what it corrected or had to assume."""

import math
from dataclasses import replace

import numpy as np

from heatpulse.fitting.checks import advised, grade_shortfall
from heatpulse.methods.probe.fit import Fit
from heatpulse.methods.probe.passes import FLAT
from heatpulse.result import Check, Estimate, grade

# For there to be an interface, the gradients must differ by this share. Its probability, to warn and to fail.
_LEAST_BREAK, _DOUBTFUL = 0.02, (0.95, 0.75)
# In metres, to warn and to fail: the interface's uncertainty, and a given offset's error beyond chance.
_IMPRECISE, _WRONG_OFFSET = (0.2e-3, 1e-3), (0.1e-3, 0.5e-3)
# In offsets: the scan needs a straight part before the interface, and the tip's memory to fade beyond it.
_REACH_BEFORE, _REACH_BEYOND = 1, 3
# The logarithm of the odds for the other --from, at which this one fails.
_WRONG_END = 8.0
# In the thermocouple's standard uncertainties, to warn and to fail: the distance from a given melting point.
_WRONG_MELTING_POINT = (2.0, 3.5)
_CORRECTIONS = {
    "remembered": "the tip's memory of a bend before the scan",
    "curved": "curved gradients",
    "unlike": "two probes with different offsets",
    "moving": "readings that trail a moving tip",
}


def check_break(fit: Fit) -> Check:
    found = fit.verdict.best.coefficients
    lower, upper = sorted(
        fit.scans.rising * (found["gradient"].item() + side * found["break"].item()) for side in (0, 1)
    )
    share, probability = 1 - lower / (abs(upper) or 1e-100), fit.interface_probability
    if share > 1 - FLAT:
        return Check("break", "failed", "the gradient all but ends at the break, so that is the furnace's zone's end")
    level = grade_shortfall(probability, *_DOUBTFUL) if share > _LEAST_BREAK else "failed"
    if level == "ok":
        return Check("break", level, f"the gradient changes by {share:.0%} at the interface")
    if level == "warning":
        return Check("break", level, f"the break may be a smooth bend of the furnace's, by {1 - probability:.0%}")
    return Check("break", level, "the gradient has no clear break: the scan is cut short, or misses the interface")


def check_precision(fit: Fit, interface: Estimate) -> Check:
    if not fit.verdict.best.converged:
        return Check("precision", "failed", "the fit found no minimum in range; give --offset, or a second profile")
    message, remedy = f"the interface is known to {interface.u * 1e3:.2g} mm", "use finer steps, a second profile"
    return advised("precision", grade(interface.u, *_IMPRECISE), message, f"{remedy} or a known --offset")


def check_span(fit: Fit) -> Check:
    """Of two probes, it is enough that one passes the whole break."""
    before, beyond = min((_reach(fit, probe) for probe in range(len(fit.scans.setups))), key=lambda r: _shortfall(*r))
    message = f"the scan reaches {before:.2g} offsets before the interface and {beyond:.2g} beyond"
    level = grade(_shortfall(before, beyond), 1, 2)
    return Check("span", level, message + ("" if level == "ok" else ": it is cut short; scan further"))


def _reach(fit: Fit, probe: int) -> tuple[float, float]:
    """In offsets: how far a probe's scan goes before the interface, and beyond it."""
    scans, values = fit.scans, fit.verdict.best.values
    positions = np.concatenate([one.positions for one in scans.passes if one.probe == probe])
    # A scan that is cut short also makes the offset seem short, and uncertain.
    offset = fit.estimate("m", lambda values, _: scans.offset(values, probe))
    lengths = scans.response(values, probe).lengths * (1 + offset.u / offset.value)
    # Two legs share the rounding between the interface's sides.
    pasts = np.outer(1 / lengths, positions - values["interface"]) * (1 + (len(lengths) - 1) / 2)
    return float(-pasts.min(axis=1).max()), float(pasts.max(axis=1).min())


def _shortfall(before: float, beyond: float) -> float:
    return max(_REACH_BEFORE / max(before, 1e-9), _REACH_BEYOND / max(beyond, 1e-9))


def check_direction(fit: Fit) -> Check:
    """The rounded side of the break lies beyond the interface, which tells where the probe came from."""
    setups = fit.scans.setups
    turned = [replace(one, entry={"cold": "hot", "hot": "cold"}.get(one.entry, "both")) for one in setups]
    if turned != list(setups) and fit.advantage_of(replace(fit.scans, setups=turned))[0] > _WRONG_END:
        entries = ",".join(setup.entry for setup in turned)
        return Check("direction", "failed", f"the profile suits --from {entries} far better; the ends seem swapped")
    if fit.scans.rising < 0:
        message = "the temperature falls with position; check that the leads are not swapped"
        return Check("direction", "warning", message)
    return Check("direction", "ok", "the profile's shape does not contradict --from")


def check_offset(fit: Fit, given: Estimate) -> list[Check]:
    """A given offset is held against the one that the profile's own rounding gives."""
    if not fit.scans.setups[0].offset:
        return []
    _, free = fit.advantage_of(replace(fit.scans, setups=[replace(one, offset=None) for one in fit.scans.setups]))
    found = free.estimate("m", lambda values, _: free.scans.offset(values))
    level = grade(abs(found.value - given.value) - 3 * math.hypot(found.u, given.u), *_WRONG_OFFSET)
    doubt = f"gives an offset of {found.value * 1e3:.3g} mm; use --fit-offset"
    verdict = "does not contradict the given offset" if level == "ok" else doubt
    return [Check("offset", level, f"the profile's shape {verdict}")]


def check_melting_point(fit: Fit, found: Estimate, tolerance: float) -> list[Check]:
    """`tolerance` is the thermocouple's relative standard uncertainty."""
    if not (given := fit.scans.setups[0].melting_point):
        return []
    level = grade(abs(found.value - given) / math.hypot(found.u, tolerance * given), *_WRONG_MELTING_POINT)
    message = f"the break is {found.value - given:+.1f} K from the given melting point"
    return [advised("melting_point", level, message, "it may be the furnace's, and no interface")]


def check_corrections(fit: Fit) -> Check:
    """Names what the data showed, and what they cannot."""
    done = [words for trait, words in _CORRECTIONS.items() if fit.verdict.expected(trait) > 0.9]
    message = (
        f"the fit allows for {'; '.join(done)}" if done else "no bend or trail shows; u holds what could be hidden"
    )
    return Check("corrections", "ok", message)


def check_assumptions(fit: Fit) -> Check:
    first, taken, remedies = fit.scans.setups[0], ["the offset is taken to be the same in both phases"], []
    if not first.melting_point:
        taken.append("a sharp break to be the interface")
        remedies.append("--melting-point")
    if first.entry == "both" and not first.leg_ratio:
        taken.append("the legs' conductivities to be within a factor of about two")
        remedies.append("--leg-ratio")
    remedy = f"; else give {' and '.join(remedies)}" if remedies else ""
    return Check("assumed_probe", "ok", ", and ".join(taken) + remedy)
