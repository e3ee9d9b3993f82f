"""Joins the logs, the mission and the panel to the main loop. All use of the flash starts here, and never in a step."""

import gc
from time import ticks_diff, ticks_ms

from heatpulse_firmware.memory import TIGHT, USUAL
from heatpulse_firmware.standalone import plan as plans
from heatpulse_firmware.standalone import transfers
from heatpulse_firmware.standalone.journal import Journal
from heatpulse_firmware.standalone.keeper import Keeper
from heatpulse_firmware.standalone.state import State
from heatpulse_firmware.standalone.storage import Storage, size_of
from heatpulse_firmware.watchdog import reset_cause
from heatpulse_protocol.logs import live_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable, Generator  # noqa: UP035 - MicroPython's stubs keep it here

    from heatpulse_firmware.instrument import Instrument
    from heatpulse_firmware.sequencer import Sequencer
    from heatpulse_protocol.messages import Message

_IDLE_MS = 5
# A host that has spoken is answered promptly for this long.
_ATTENTIVE_MS = 10_000
_HEADER_MS = 5000
_MOST_ERRORS = 10
_MOST_HANGS = 3
_PROGRESS = ("started", "triggered", "position", "runs", "attempt", "running", "waited", "cooling", "trips")


class Services:
    def __init__(self, instrument: "Instrument") -> None:
        self.instrument = instrument
        self.state = state = State()
        cause = reset_cause()
        state.save(boots=state["boots"] + 1, hangs=state["hangs"] + 1 if cause == "watchdog" else 0)
        instrument.latch = state["latch"] or None
        self.journal = Journal(instrument.link, instrument.hardware.clock, state["boots"])
        self.storage = Storage(instrument.poll_run, self.journal.complain)
        self._keeper: Keeper | None = None
        self._script: Generator[int, None, None] | None = None
        self._plan: plans.Plan | None = None
        self._panel = None
        # The outcome with which the mission is to end, once the logs are written.
        self._ending: str | None = None
        self._errors = 0
        self._heard: int | None = None
        self._mount_card()
        self._read_plan()
        if self._plan and not state["finished"]:
            self._script = self._serve(self._plan, cause)

    @property
    def is_writing(self) -> bool:
        return bool(self._keeper or self._ending or self.journal.waiting)

    @property
    def is_busy(self) -> bool:
        """Whether the board is at work of its own, which a host's run must not cut into."""
        return self._panel.is_busy if self._panel else self._script is not None

    def status(self) -> dict:
        self._heard, state, mission = ticks_ms(), self.state, None
        if self._plan:
            settings = self._plan.settings
            phase = "panel" if self._panel else "flying" if state["started"] else "waiting"
            phase = state["finished"] or (phase if self._script else "armed")
            mission = {"id": settings["id"], "name": settings["name"], "phase": phase, "runs": state["runs"]}
        return {"boots": state["boots"], "card": self.storage.card_problem, "mission": mission, "busy": self.is_busy}

    def work(self) -> int:
        """Returns how long the main loop may sleep, in ms."""
        if self._keeper:
            self._keep(self._keeper)
        is_quiet = not (self._keeper or self.instrument.run)
        if is_quiet and (self.instrument.latch or 0) != self.state["latch"]:
            self.state.save(latch=self.instrument.latch or 0)
        elif is_quiet and self.journal.waiting:
            self.journal.write(self.storage)
        elif is_quiet and self._ending:
            self.finish(self._ending)
        elif self._script and not self._ending:
            rest_ms = self._advance(self._script)
            if self._heard is None and not self._keeper:
                return rest_ms
        if self._heard is not None and ticks_diff(ticks_ms(), self._heard) > _ATTENTIVE_MS:
            self._heard = None
        return 0 if self._keeper and self._keeper.draining else _IDLE_MS

    def execute(self, message: "Message") -> "dict | None":
        self._heard = ticks_ms()
        if message.name == "list" and not message["start"]:
            self.storage.mount_card()
        reply = transfers.execute(message, self.storage)
        if message.name == "load":
            self._script = self._panel = None
            self._read_plan()
        return reply

    def abort(self) -> None:
        if self._plan and not self._panel and not self.state["finished"]:
            self._ending = "aborted"

    def finish(self, outcome: str) -> None:
        self._script = self._ending = self._panel = None
        self.state.save(finished=outcome)
        self.journal.note("finish", outcome=outcome)

    def keep_live(self, run: "Sequencer") -> None:
        self._attach(run, live_name(run.reporter.description["run"]), None)

    def perform(
        self, entry: dict, number: int, name: "str | None", observer: "Callable | None" = None
    ) -> "Generator[int, None, dict]":
        """Runs a stored program, in the record `name` if there is one. Returns how it ended."""
        instrument = self.instrument
        self._mount_card()
        while self.journal.waiting:
            yield 0
        try:
            run = instrument.begin(number, entry["program"], entry["notes"])[0]
        except ValueError as refusal:
            ending = {"outcome": "refused", "fault": None, "detail": str(refusal)}
        else:
            if name:
                self._attach(run, name, observer)
            told = ticks_ms()
            while run.running or self._keeper:
                # A listener that joins in mid-run can read nothing without the header.
                if instrument.link.tap and run.running and ticks_diff(ticks_ms(), told) > _HEADER_MS:
                    told = ticks_ms()
                    run.reporter.header(urgent=False)
                yield _IDLE_MS
            ending = dict(run.reporter.ending or {"outcome": "fault"}, settled=run.last_report.get("settled"))
        keys = ("outcome", "fault", "detail", "measured", "expected", "settled")
        self.journal.note("end", file=name, **{key: ending[key] for key in keys if ending.get(key) is not None})
        return ending

    def _serve(self, plan: plans.Plan, cause: "str | None") -> "Generator[int, None, None]":
        """`cause` is that of the reset, unless this follows an error."""
        settings, link = plan.settings, self.instrument.link
        gc.threshold(TIGHT)
        try:
            if cause and settings["telemetry"]:
                from heatpulse_firmware.standalone.telemetry import Telemetry

                link.tap = Telemetry(settings["telemetry"]).send
            if cause:
                self.journal.note("boot", cause=cause, mission=settings["name"], card=self.storage.card_problem)
            if settings["start"] == "button":
                from heatpulse_firmware.standalone.panel import Panel

                self._panel = Panel(self, plan)
                script = self._panel.serve()
            else:
                from heatpulse_firmware.standalone.mission import Mission

                script = Mission(self, plan).fly()
        finally:
            gc.threshold(USUAL)
        while self._keeper:
            yield 0
        yield from script

    def _advance(self, script: "Generator[int, None, None]") -> int:
        try:
            return next(script, 0)
        except Exception as error:
            # It starts again from its saved state, as after a reset, but not for ever.
            assert self._plan
            self._script = self._serve(self._plan, None)
            self._errors += 1
            self.instrument.stop()
            self.journal.note("error", detail=f"{type(error).__name__}: {error}"[:200])
            self._ending = "failed" if self._errors > _MOST_ERRORS else self._ending
            return 0

    def _keep(self, keeper: Keeper) -> None:
        try:
            keeper.work()
        except Exception:
            # The run ends on this. What the keeper holds is tried once more, and then given up.
            keeper.done = keeper.done or not self.instrument.run
            raise
        finally:
            if keeper.done:
                self._keeper = None

    def _attach(self, run: "Sequencer", name: str, observer: "Callable | None") -> None:
        self._keeper = run.reporter.keeper = Keeper(self.storage, name, run.reporter.description, observer)

    def _mount_card(self) -> None:
        if self.state["hangs"] >= _MOST_HANGS:
            self.storage.card_problem = "it is left alone, in case it is what hangs the board"
        else:
            self.storage.mount_card()

    def _read_plan(self) -> None:
        self._plan = None
        if size_of(plans.FILE) is None:
            return
        try:
            self._plan = plans.Plan()
        except (ValueError, OSError) as error:
            self.journal.note("error", detail=str(error))
            return
        identity = self._plan.settings["id"]
        self.journal.name = identity + "-journal.hp"
        if self.state["mission"] != identity:
            self.state.save(mission=identity, finished=0, stage_lost=0, **{key: 0 for key in _PROGRESS})  # noqa: C420
