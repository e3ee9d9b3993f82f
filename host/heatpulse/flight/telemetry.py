"""Following a mission by its telemetry."""

import time
from collections.abc import Iterator
from contextlib import suppress

import serial

from heatpulse.codec import CODEC
from heatpulse.errors import HeatpulseError, InstrumentError
from heatpulse.flight import events
from heatpulse.records.run import Run
from heatpulse.records.writer import RecordWriter
from heatpulse_protocol.framing import Decoder


class Listener:
    def __init__(self, port: serial.Serial, record: RecordWriter) -> None:
        self._port, self._record = port, record
        self.decoder = Decoder(CODEC)

    def follow(self, seconds: float) -> Iterator[str]:
        """Records all that comes, for so long or to the mission's end. Yields a line for each event and each step."""
        give_up, finished, run, shown = time.monotonic() + seconds, False, Run(-1), None
        while not finished and time.monotonic() < give_up:
            try:
                self._record.write(data := self._port.read(max(self._port.in_waiting, 1)))
            except OSError:
                raise InstrumentError(f"{self._port.name} was unplugged; what came is in {self._record.path}") from None
            for message in self.decoder.feed(data):
                if message.name == "event":
                    yield f"{events.format_time(message)}  {events.describe(message)}"
                    finished = finished or message["kind"] == "finish"
                elif (number := message.fields.get("run")) is not None:
                    run = run if run.number == number else Run(number)
                    with suppress(HeatpulseError):
                        run.add(message)
                    step = message.fields.get("step", -1)
                    if 0 <= step < len(run.steps) and (number, step) != shown:
                        shown, label = (number, step), run.steps[step].get("label", run.steps[step]["op"])
                        yield f"  {run.name}: step {step + 1} of {len(run.steps)}, {label}"
