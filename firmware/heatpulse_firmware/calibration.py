"""The stored calibration. The host writes and reads it; the board needs only what the guard and the filters do."""

import json
import os

from heatpulse_protocol.board import BOARD
from heatpulse_protocol.program import HOTTEST_SENSOR

_FILE = "calibration.json"
_LONGEST = 800


class Calibration:
    def __init__(self) -> None:
        try:
            with open(_FILE) as file:
                self.text = file.read(_LONGEST + 1)
        except OSError:
            self.text = "{}"

    def apply(self, board: dict) -> dict:
        """Raises ValueError if the file is damaged: a guard with wrong resistors guards nothing."""
        return _applied(self.text, board)

    def store(self, text: str) -> None:
        _applied(text, BOARD)
        try:
            with open(_FILE + ".new", "w") as file:
                file.write(text)
            # A rename is atomic, so a power cut leaves the old calibration or the new one.
            os.rename(_FILE + ".new", _FILE)
        except OSError as error:
            raise ValueError(f"the calibration could not be written: {error}")
        self.text = text


def _applied(text: str, board: dict) -> dict:
    try:
        stored = json.loads(text)
        resistors, sensor = stored.get("resistors", {}), stored.get("sensor", {})
        hottest, mains = sensor.get("hottest", board["limits"]["temperature"]), stored.get("mains", board["mains"])
        is_sound = all(ohms > 0 for ohms in resistors.values()) and 0 < hottest <= HOTTEST_SENSOR and mains in (50, 60)
        if len(text) <= _LONGEST and is_sound:
            limits = dict(board["limits"], temperature=hottest)
            return dict(board, resistors=dict(board["resistors"], **resistors), limits=limits, mains=mains)
    except (ValueError, TypeError, AttributeError):
        pass
    raise ValueError(f"the calibration is damaged or longer than {_LONGEST} bytes")
