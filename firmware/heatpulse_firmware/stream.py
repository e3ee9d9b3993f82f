"""Carries one source's samples from its ring to the link: checked, counted and in blocks."""

from time import ticks_add, ticks_diff, ticks_ms

from heatpulse_firmware.drivers.spi_device import is_stuck
from heatpulse_firmware.errors import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from heatpulse_firmware.drivers.ads1263 import Converter
    from heatpulse_firmware.drivers.max31856 import Max31856
    from heatpulse_firmware.reporter import Reporter

_BLOCK_MS = 100
# While the host lags, longer blocks spend less of the backlog on framing.
_BACKLOG_BLOCK_MS = 2000
# One bad sample, or a burst this short, is put down to interference.
_BURST_MS = 30
_SLACK_MS = 15


class Stream:
    def __init__(self, source: "Converter | Max31856", reporter: "Reporter") -> None:
        self.source = source
        self.latest = bytearray(source.ring.width)
        self.accepted = 0
        # Whether `latest` was converted wholly since the output last switched.
        self.current = False
        self._current_from: int | None = None
        self._rejected = 0
        self._unsent = 0
        self._bad_in_a_row = 0
        self._block = source.block
        self._view = memoryview(source.block)
        self._filled = 0
        self._reporter = reporter
        self._sent_at = self._last_good = ticks_ms()
        self._last_bad = b""
        self._deadline = ticks_add(self._sent_at, source.latency_ms + source.period_ms // 2 + _SLACK_MS)
        source.ring.clear()

    def stamp(self) -> int:
        """The ticks of `latest`."""
        return int.from_bytes(self.latest[:4], "little")

    def note_edge(self, ticks: int) -> None:
        self.current = False
        self._current_from = ticks_add(ticks, 1100 * self.source.latency_ms)

    def poll(self, now: int) -> bool:
        """Returns whether `latest` changed. Raises a fault if the source has gone silent or bad."""
        fresh = self._collect()
        if fresh:
            # Another stream's frame, or a collection, may have taken tens of milliseconds since `now`.
            self._last_good = ticks_ms()
            if not self.current:
                self.current = self._current_from is None or ticks_diff(self.stamp(), self._current_from) >= 0
            self._deadline = ticks_add(self._last_good, self.source.period_ms * 3 // 2 + _SLACK_MS)
        elif self._bad_in_a_row > 1 and ticks_diff(now, self._last_good) > _BURST_MS:
            raise self.source.diagnose(self._last_bad)
        elif ticks_diff(now, self._deadline) > (self.source.period_ms if self._bad_in_a_row else 0):
            raise Fault("silent", f"{self.source.name} gives no samples: its data-ready line does not fall")
        interval = _BACKLOG_BLOCK_MS if self._reporter.backlog() else _BLOCK_MS
        if self._filled == len(self._block) or ticks_diff(now, self._sent_at) >= interval:
            self._send()
        return fresh

    def finish(self) -> dict:
        """Sends what is left, once the interrupt is detached, and returns the counts."""
        try:
            self._send()
            while self._collect():
                self._send()
        except Fault:
            # The step is over; its bad samples are in the counts.
            self._send()
        overruns = self.source.ring.overruns
        return {
            "taken": self.accepted + self._rejected + overruns,
            "rejected": self._rejected,
            "overruns": overruns,
            "unsent": self._unsent,
        }

    def _collect(self) -> bool:
        source, view, width = self.source, self._view, len(self.latest)
        start = self._filled
        end = source.ring.take(view, start)
        while self._filled < end:
            bad = source.first_bad(self._block, self._filled, end)
            if bad > self._filled:
                self.accepted += (bad - self._filled) // width
                self._bad_in_a_row = 0
                self._filled = bad
            if bad < end:
                self._rejected += 1
                self._bad_in_a_row += 1
                self._last_bad = bytes(view[bad : bad + width])
                if is_stuck(self._last_bad[4:]):
                    raise source.diagnose(self._last_bad)
                end -= width
                view[bad:end] = bytes(view[bad + width : end + width])
        if end == start:
            return False
        self.latest[:] = view[end - width : end]
        return True

    def _send(self) -> None:
        self._sent_at = ticks_ms()
        if self._filled:
            if not self._reporter.samples(self.source.name, self._view[: self._filled]):
                self._unsent += self._filled // len(self.latest)
            self._filled = 0
