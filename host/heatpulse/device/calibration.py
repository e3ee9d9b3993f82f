"""Changing the calibration that a board stores."""

import json
from datetime import UTC, datetime
from typing import Any

from heatpulse.device.client import Client
from heatpulse.errors import InputError, InstrumentError
from heatpulse.signals.instrument import CALIBRATION_FORMAT, Instrument, rounded

# More than any calibration has, and the board's room is small.
_FIGURES = 8


def merged(calibration: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key."""
    return calibration | {
        key: calibration.get(key, {}) | value if isinstance(value, dict) else value for key, value in changes.items()
    }


def store_calibration(client: Client, changes: dict[str, Any], keep: bool = True) -> dict[str, Any]:
    """Merges the changes in, as the next revision. Returns the whole calibration."""
    try:
        stored = Instrument.from_message(client.info).calibration
    except InputError:
        if keep:
            raise
        stored = {}
    calibration = merged(stored if keep else {}, changes) | {
        "format": CALIBRATION_FORMAT,
        "revision": stored.get("revision", 0) + 1,
        "date": datetime.now(UTC).date().isoformat(),
    }
    text = json.dumps(rounded(calibration, _FIGURES), separators=(",", ":"), allow_nan=False)
    client.command("calibrate", calibration=text)
    client.info = client.greet()
    if client.info["calibration"] != text:
        raise InstrumentError("the board did not keep the calibration; check its flash")
    return json.loads(text)
