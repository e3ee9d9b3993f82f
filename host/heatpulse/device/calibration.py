"""Changing the calibration that a board stores."""

import json
from datetime import UTC, datetime
from typing import Any

from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError
from heatpulse.signals.instrument import CALIBRATION_FORMAT, Instrument


def store_calibration(client: Client, changes: dict[str, Any], keep: bool = True) -> dict[str, Any]:
    """Merges the changes in, tables key by key, as the next revision. Returns the whole calibration."""
    calibration = dict(Instrument.from_message(client.info).calibration) if keep else {}
    for key, value in changes.items():
        calibration[key] = calibration.get(key, {}) | value if isinstance(value, dict) else value
    calibration |= {
        "format": CALIBRATION_FORMAT,
        "revision": calibration.get("revision", 0) + 1,
        "date": datetime.now(UTC).date().isoformat(),
    }
    text = json.dumps(_rounded(calibration), separators=(",", ":"), allow_nan=False)
    client.command("calibrate", calibration=text)
    client.info = client.greet()
    if client.info["calibration"] != text:
        raise InstrumentError("the board did not keep the calibration; check its flash")
    return json.loads(text)


def _rounded(value: Any) -> Any:  # noqa: ANN401
    """Eight figures are more than any calibration has, and the board's room is small."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.8g}") if isinstance(value, float) else value
