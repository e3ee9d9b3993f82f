"""The stored calibration. The host writes and reads it; the board needs only its resistors, for the guard."""

import json
import os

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
        return dict(board, resistors=dict(board["resistors"], **_resistors(self.text)))

    def store(self, text: str) -> None:
        _resistors(text)
        try:
            with open(_FILE + ".new", "w") as file:
                file.write(text)
            # A rename is atomic, so a power cut leaves the old calibration or the new one.
            os.rename(_FILE + ".new", _FILE)
        except OSError as error:
            raise ValueError(f"the calibration could not be written: {error}")
        self.text = text


def _resistors(text: str) -> dict:
    try:
        resistors = json.loads(text).get("resistors", {})
        if len(text) <= _LONGEST and all(ohms > 0 for ohms in resistors.values()):
            return resistors
    except (ValueError, TypeError, AttributeError):
        pass
    raise ValueError(f"the calibration is damaged or longer than {_LONGEST} bytes")
