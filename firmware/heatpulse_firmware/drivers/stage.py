"""A step and direction output for a probe stage."""

from time import sleep_us

from machine import Pin


class Stage:
    def __init__(self, pins: dict) -> None:
        # Steps from where the stage stood when the firmware started.
        self.position = 0
        self._step = Pin(pins["stage_step"], Pin.OUT, value=0)
        self._direction = Pin(pins["stage_direction"], Pin.OUT, value=0)

    def step(self, forward: bool) -> None:
        self._direction(forward)
        sleep_us(5)
        self._step(1)
        sleep_us(5)
        self._step(0)
        self.position += 1 if forward else -1
