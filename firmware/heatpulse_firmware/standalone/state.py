"""What must outlast a reset. littlefs commits a small file whole, so a power cut leaves the old state or the new."""

import json

_FILE = "state.json"


class State:
    def __init__(self) -> None:
        try:
            with open(_FILE) as file:
                self._values = dict(json.load(file))
        except (OSError, ValueError, TypeError):
            self._values = {}

    def __getitem__(self, key: str):  # noqa: ANN204 - JSON's types
        """Zero for what has never been set."""
        return self._values.get(key, 0)

    def save(self, **changes: object) -> None:
        self._values.update(changes)
        text = json.dumps(self._values)
        try:
            with open(_FILE, "w") as file:
                file.write(text)
        except OSError:
            # With the flash worn out, going on from RAM is still better than stopping.
            pass
