"""The instrument as a run found it: the board description, corrected by the calibration."""

import json
import math
from dataclasses import dataclass
from typing import Any

from heatpulse.errors import InputError
from heatpulse_protocol.messages import Message

CALIBRATION_FORMAT = 1
# A Pico holds the board description in 32-bit floats. Rounding gives back what was written.
_BOARD_FIGURES = 6
# In ohms.
_TYPICAL_LEAD = 0.05
# The first board's description does not give these: the ADS1263's own reference, and an MCP4725 with its amplifier.
_INTERNAL_REFERENCE = 1e-3
_FIRST_DRIVE = {"offset": 0.092, "gain_error": 0.035}


@dataclass(frozen=True)
class Instrument:
    board: dict[str, Any]
    calibration: dict[str, Any]

    @classmethod
    def from_message(cls, message: Message) -> "Instrument":
        """From a run's `header` or a board's `info`. Raises `InputError` if its calibration is damaged or newer."""
        try:
            calibration = dict(json.loads(message["calibration"]))
        except (ValueError, TypeError):
            raise InputError(
                "the board's calibration is damaged; remove it with `heatpulse board calibrate --clear`"
            ) from None
        if calibration.get("format", CALIBRATION_FORMAT) > CALIBRATION_FORMAT:
            raise InputError(f"the calibration has format {calibration['format']}, which is newer; upgrade heatpulse")
        return cls(rounded(message["board"], _BOARD_FIGURES), calibration)

    @property
    def resistors(self) -> dict[str, float]:
        return self.board["resistors"] | self.calibration.get("resistors", {})

    @property
    def sensor(self) -> dict[str, Any]:
        return self.board["sensor"] | self.calibration.get("sensor", {})

    @property
    def limits(self) -> dict[str, float]:
        """The guard's, with the declared sensor's own limit on its temperature."""
        return self.board["limits"] | {"temperature": self.sensor.get("hottest", self.board["limits"]["temperature"])}

    @property
    def mains(self) -> int:
        return self.calibration.get("mains", self.board["mains"])

    @property
    def voltage_uncertainty(self) -> float:
        """Relative and standard, from ADC1's reference."""
        tolerance = self.board["converter"].get("reference_tolerance")
        return tolerance / math.sqrt(3) if tolerance else _INTERNAL_REFERENCE

    def drive_error(self, volts: float) -> float:
        """The largest share by which the drive may miss this setting."""
        drive = _FIRST_DRIVE | self.board["drive"]
        return drive["gain_error"] + drive["offset"] / volts

    @property
    def lead_resistance(self) -> float:
        """Of one lead, for a program that is made before it can be measured."""
        return self.calibration.get("lead_resistance", _TYPICAL_LEAD)

    def thermocouple_offset(self, source: str) -> float:
        return self.calibration.get("thermocouple_offsets", {}).get(source, 0.0)


def rounded(value: Any, figures: int) -> Any:  # noqa: ANN401
    if isinstance(value, dict):
        return {key: rounded(item, figures) for key, item in value.items()}
    if isinstance(value, list):
        return [rounded(item, figures) for item in value]
    return float(f"{value:.{figures}g}") if isinstance(value, float) else value
