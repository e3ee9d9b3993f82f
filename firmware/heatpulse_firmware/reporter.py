"""The frames that tell of one run."""

from heatpulse_firmware import VERSION
from heatpulse_firmware.clock import Clock
from heatpulse_firmware.link import Link


class Reporter:
    def __init__(self, link: Link, clock: Clock, run: int, description: dict) -> None:
        self.step = -1
        self.on: int | None = None
        self.off: int | None = None
        self.backlog = link.backlog
        self._link = link
        self._clock = clock
        self._run = run
        self._header = dict(description, run=run, firmware=VERSION)

    def header(self) -> None:
        self._link.send("header", self._header)

    def next_step(self) -> None:
        self.step += 1
        self.on = self.off = None

    def edge(self, level: int, ticks: int) -> None:
        if level:
            self.on = self._clock.extend(ticks)
        else:
            self.off = self._clock.extend(ticks)

    def progress(self) -> None:
        self._link.send("progress", self._fields(on=self.on, off=self.off), urgent=False)

    def samples(self, source: str, data: memoryview) -> bool:
        return self._link.send("samples", self._fields(source=source, data=data), urgent=False)

    def step_end(self, report: dict) -> None:
        self._link.send("step_end", self._fields(on=self.on, off=self.off, report=report), urgent=False)

    def end(self, outcome: str, fault: "str | None", detail: "str | None") -> None:
        # No sample can be read without the header, so a run carries two copies.
        self.header()
        self._link.send("end", self._fields(outcome=outcome, fault=fault, detail=detail))

    def _fields(self, **fields: object) -> dict:
        fields["run"] = self._run
        fields["step"] = self.step
        fields["time"] = self._clock.now()
        return fields
