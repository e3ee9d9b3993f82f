"""Steps that sample nothing. No step blocks: the main loop polls it until it is done."""

from time import ticks_diff, ticks_ms

from heatpulse_firmware.drivers.ad5693 import Ad5693
from heatpulse_firmware.drivers.stage import Stage


class Step:
    # How long the main loop may sleep between polls.
    rest_ms = 5

    def start(self) -> None:
        pass

    def poll(self) -> bool:
        """Returns whether the step is done."""
        raise NotImplementedError

    def rest(self) -> int:
        return self.rest_ms

    def calm_ms(self) -> int:
        """How long the processor may be held up before the step has anything to do on time."""
        return 0

    def finish(self) -> dict:
        """Called however the step ended. Returns its report."""
        return {}


class Wait(Step):
    def __init__(self, duration_ms: int) -> None:
        self._duration_ms = duration_ms
        self._started = ticks_ms()

    def poll(self) -> bool:
        return ticks_diff(ticks_ms(), self._started) >= self._duration_ms


class Drive(Wait):
    def __init__(self, volts: float, dac: Ad5693, settling_time: float) -> None:
        super().__init__(int(settling_time * 1000))
        self._volts = volts
        self._dac = dac

    def start(self) -> None:
        self._dac.set(self._volts)

    def finish(self) -> dict:
        return {"volts": self._dac.volts}


class Move(Step):
    rest_ms = 1

    def __init__(self, distance: int, rate: int, stage: Stage) -> None:
        self._stage = stage
        self._target = stage.position + distance
        self._interval_ms = (1000 + rate - 1) // rate
        self._stepped = ticks_ms()

    def poll(self) -> bool:
        stage = self._stage
        if stage.position != self._target and ticks_diff(ticks_ms(), self._stepped) >= self._interval_ms:
            self._stepped = ticks_ms()
            stage.step(self._target > stage.position)
        return stage.position == self._target

    def finish(self) -> dict:
        return {"position": self._stage.position}
