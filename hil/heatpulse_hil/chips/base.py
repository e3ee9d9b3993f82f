import math
from collections.abc import Callable


class SpiChip:
    """A chip that takes SPI a byte at a time, converts on its own clock, and has an active-low ready pin."""

    def __init__(self) -> None:
        self.next_event = math.inf
        self.on_ready: Callable[[bool], None] = lambda level: None
        self._received = bytearray()

    def select(self, now: float) -> None:
        self._received.clear()

    def deselect(self, now: float) -> None:
        self._received.clear()

    def exchange(self, byte: int, now: float) -> int:
        raise NotImplementedError

    def convert(self, now: float) -> None:
        """Called at `next_event`."""
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError
