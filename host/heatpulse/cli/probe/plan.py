import math
from argparse import Namespace

import numpy as np

from heatpulse.cli.plan import Plan
from heatpulse.cli.probe.options import stated_offset
from heatpulse.errors import InputError
from heatpulse.methods.probe.measurement import Scan
from heatpulse.methods.probe.model import tip_shapes
from heatpulse_protocol.board import BOARD

# In offsets, to each side of the interface.
_REACH = 7
_STEPS_PER_OFFSET = 6
# Of a reading of two seconds, with type K.
_NOISE = 0.0075


def plan(options: Namespace) -> Plan:
    if not (offset := stated_offset(options).get("offset")):
        raise InputError("give --offset, or the probe's --diameter, --conductivity and --transfer")
    if len(options.gradients) != 2 or options.gradients[0] == options.gradients[1]:
        raise InputError("--gradients needs two that differ, or there is no interface to find")
    stage, gradients = BOARD["stage"], np.array(options.gradients)
    reach = min(_REACH * offset, stage["travel"] * stage["step"] / 2)
    step = max(round(min(offset / _STEPS_PER_OFFSET, reach / 20) / stage["step"]), 1) * stage["step"]
    positions, nudge = np.arange(-reach, reach, step), 1e-6 * offset
    shapes = tip_shapes(positions, 0, offset, 1)
    slopes = [(tip_shapes(positions, dx, offset + dl, 1) - shapes) @ gradients / nudge for dx, dl in np.eye(2) * nudge]
    inverse = np.linalg.pinv(np.column_stack([*slopes, shapes, np.ones(len(positions))]))
    values = {
        "offset": (offset, "m"),
        "reading_error": (float(gradients[0] * offset), "K"),
        "scan_length": (2 * reach, "m"),
        "step": (step, "m"),
        "duration": (Scan(-reach, reach, step).duration(stage), "s"),
        "interface_uncertainty": (_NOISE * math.sqrt(inverse[0] @ inverse[0]), "m"),
    }
    return Plan("probe", values, "The stage's travel is too short for this probe." if reach < 3 * offset else None)
