"""From a mission's TOML to programs. A run's keys are the flags of `measure`, and go through the same parser."""

import math
from argparse import Namespace
from dataclasses import replace
from itertools import combinations
from typing import Any

from heatpulse.cli import METHODS, method_module
from heatpulse.cli.arguments import as_word
from heatpulse.cli.parser import method_parser
from heatpulse.device.steps import sample
from heatpulse.errors import InputError
from heatpulse.flight.document import Section
from heatpulse.flight.mission import Mission, Pause, Task
from heatpulse.flight.totals import Totals, add_up, header_size, longest_step
from heatpulse.methods.fibre.program import reference_for
from heatpulse.signals.instrument import Instrument
from heatpulse_protocol import program as programs
from heatpulse_protocol.board import BOARD
from heatpulse_protocol.logs import spool_room
from heatpulse_protocol.messages import MAX_FRAME_SIZE

_YEAR = 365 * 86_400
_MOST_ENTRIES, _MOST_TASKS, _MOST_ON_PANEL = 10_000, 200, 20
_SETTINGS = (
    "name", "start", "trigger_level", "trigger_timeout", "delay", "retries", "trips", "cooling", "housekeeping",
    "cycles", "card", "telemetry", "time_limit", "energy_limit", "step",
)  # fmt: skip
_RUN_KEYS = ("method", "name", "repeat", "rest", "emulate")
_NOT_IN_FLIGHT = ("help", "port", "timeout", "seed", "speed", "uf2", "cpython", "out", "json")
# Samples a second that the card can take, for a step that outgrows the RAM.
_CARD_RATE = 400


def nominal_instrument(steps: list[Section]) -> Instrument:
    """With no board to ask: the reference design, with the reference resistor that a fibre would need."""
    methods = [step.values.get("method") for step in steps]
    if "fibre" not in methods or "tps" in methods:
        return Instrument(BOARD, {})
    resistance = steps[methods.index("fibre")].quantity("resistance", "resistance", 13.0, 1, 1e4)
    return Instrument(BOARD, {"resistors": {"reference": reference_for(resistance)}})


def compile_mission(
    top: Section, steps: list[Section], instrument: Instrument, emulated: bool = False
) -> tuple[Mission, Totals]:
    settings, needs_card = _settings(top), top.choice("card", (True, False), False)
    on_panel, order, sweeps = settings["start"] == "button", [], 0
    for step in steps:
        entries = _entries(step, instrument, {"mission": settings["name"], "emulated": emulated}, on_panel)
        tasks = Mission(settings, entries).tasks
        if on_panel and "method" not in step.values:
            raise step.error(None, "the front panel offers only runs, so it takes no waits")
        for task in tasks:
            with step.blame():
                _check_task(task, instrument, needs_card)
        order += entries
        sweeps += len(tasks)
        if len(order) > (_MOST_ON_PANEL if on_panel else _MOST_ENTRIES) or sweeps > _MOST_TASKS:
            limits = f"{_MOST_ENTRIES} runs and waits, of {_MOST_TASKS} kinds; or {_MOST_ON_PANEL} on the front panel"
            raise step.error(None, f"the mission is too long here; the board takes {limits}")
    order *= top.whole("cycles", 1, 1, 1 if on_panel else _MOST_ENTRIES // len(order))
    if on_panel:
        settings["names"] = [task.name.encode("ascii", "replace").decode()[:15] for task in order]
    mission = Mission(settings, order, needs_card, _wiring_warnings(steps))
    totals = add_up(mission, instrument)
    _check_totals(top, mission, totals)
    return mission, totals


def _settings(top: Section) -> dict[str, Any]:
    top.allow(_SETTINGS)
    start = top.choice("start", ("power-up", "delay", "trigger", "button"), "power-up")
    if start == "delay" and "delay" not in top.values:
        raise top.error("start", 'it needs a delay, as in delay = "90s"')
    for key in ("trigger_level", "trigger_timeout"):
        if key in top.values and start != "trigger":
            raise top.error(key, 'it goes with start = "trigger"')
    return {
        "name": top.text("name", "mission"),
        "start": start,
        "level": int(top.choice("trigger_level", ("high", "low"), "high") == "high"),
        "timeout": top.quantity("trigger_timeout", "time", 0, 0.1, _YEAR),
        "delay": top.quantity("delay", "time", 0, 0, _YEAR),
        "retries": top.whole("retries", 2, 0, 20),
        "trips": top.whole("trips", 1, 0, 100),
        "cooling": top.quantity("cooling", "time", 60, 0, 86_400),
        "housekeeping": round(top.quantity("housekeeping", "time", 600, 5, 86_400)),
        "telemetry": top.whole("telemetry", 0, 9600 if "telemetry" in top.values else 0, 921_600),
    }


def _entries(step: Section, instrument: Instrument, notes: dict[str, Any], on_panel: bool) -> list[Pause | Task]:
    kinds = [key for key in ("method", "wait", "stable") if key in step.values]
    if len(kinds) != 1:
        raise step.error(kinds[-1] if kinds else None, "a step needs exactly one of method, wait and stable")
    if kinds == ["wait"]:
        step.allow(kinds)
        return [Pause(step.quantity("wait", "time", 0, 0.01, _YEAR))]
    if kinds == ["stable"]:
        return [_settling(step)]
    repeat, rest = step.whole("repeat", 1, 1, _MOST_ENTRIES // 2), Pause(step.quantity("rest", "time", 0, 0, _YEAR))
    tasks = _tasks(step, instrument, notes)
    if on_panel:
        return list(tasks)
    # The table for the board's own fit would only take up room.
    tasks = [replace(task, fit=None) for task in tasks]
    if len(tasks) * repeat > 1 and "rest" not in step.values:
        raise step.error("repeat", 'the specimen must cool between runs; give a rest, as in rest = "5min"')
    return [entry for task in tasks for _ in range(repeat) for entry in (rest, task)][1:]


def _settling(step: Section) -> Task:
    step.allow(("stable", "window", "timeout", "type"))
    window = step.quantity("window", "time", 10, 0.5, 3600)
    timeout = step.quantity("timeout", "time", max(600, 3 * window), 2 * window, 86_400)
    fields = {"window_ms": round(1000 * window), "source": "tc0"}
    fields["tolerance"] = round(128 * step.quantity("stable", "temperature difference", 0, 0.008, 100))
    sources = {"thermocouples": {"tc0": step.choice("type", programs.THERMOCOUPLE_TYPES, "K")}}
    return Task("settling", {"steps": [sample("settling", timeout, sources, op="settle", **fields)]}, {})


def _tasks(step: Section, instrument: Instrument, notes: dict[str, Any]) -> list[Task]:
    method = step.choice("method", METHODS)
    module, parser = method_module(method, "mission"), method_parser("measure", method)
    getattr(module, "add_keys", lambda parser: None)(parser)
    flags = {flag[2:].replace("-", "_"): takes_value for flag, takes_value in parser.flags().items()}
    refused = (*_NOT_IN_FLIGHT, *getattr(module, "LIVE_ONLY", ()))
    step.allow(list(dict.fromkeys([*_RUN_KEYS, *(key for key in flags if key not in refused)])))
    swept, name = step.values.get(module.SWEEP), step.text("name", method)
    if isinstance(swept, list) and not 0 < len(swept) <= _MOST_TASKS:
        raise step.error(module.SWEEP, f"a sweep needs from 1 to {_MOST_TASKS} values")
    tasks = []
    for value in swept if isinstance(swept, list) else [swept]:
        values = {key: value if key == module.SWEEP else item for key, item in step.values.items()}
        words = [_word(step, key, item, flags[key]) for key, item in values.items() if key not in _RUN_KEYS]
        title = f"{name} {str(value)[:20]}" if isinstance(swept, list) else name
        with step.blame():
            options = parser.parse_args(["--port=none", *filter(None, words)], Namespace(method=method))
            task = module.task(title, options, instrument)
        options.emulate = str(step.values.get("emulate", module.SPECIMEN))
        named = task.notes | notes | {"method": method, "name": title}
        tasks.append(replace(task, notes=named, options=options))
    return tasks


def _word(step: Section, key: str, value: object, takes_value: bool) -> str:
    flag = "--" + key.replace("_", "-")
    if not takes_value:
        return flag * step.choice(key, (True, False))
    return as_word(flag, value)


def _check_task(task: Task, instrument: Instrument, has_card: bool) -> None:
    try:
        programs.check(task.program, instrument.board | {"resistors": instrument.resistors})
    except programs.ProgramError as error:
        raise InputError(f"the board would refuse it: {error}") from None
    if header_size(task, instrument) > MAX_FRAME_SIZE - 100:
        raise InputError("its program and notes are too long for the board; give fewer keys")
    needed, room = longest_step(task), spool_room(instrument.board)
    fastest = max(step.get("adc1", {}).get("rate", 0) for step in task.steps)
    if needed > room and not (has_card and fastest <= _CARD_RATE):
        remedy = f"or to {_CARD_RATE} Hz" if has_card else "or fit a card and say card = true"
        raise InputError(
            f"one step gives {needed / 1000:.0f} kB, and the board holds {room / 1000:.0f} kB until the flash may be "
            f"written; lower --rate or --duration to fit, {remedy}"
        )


def _check_totals(top: Section, mission: Mission, totals: Totals) -> None:
    for key, kind, total, unit in (
        ("time_limit", "time", totals.duration, "s"),
        ("energy_limit", "energy", totals.energy, "J"),
    ):
        if total > (limit := top.quantity(key, kind, math.inf, 0, math.inf)):
            raise top.error(key, f"the mission takes {total:.4g} {unit}, which is over this {limit:.4g} {unit}")
    if totals.storage > totals.flash:
        words = f"it logs {totals.storage / 1000:.0f} kB, and the flash holds {totals.flash / 1000:.0f} kB"
        if not mission.needs_card:
            raise top.error("card", f"{words}; shorten it, keep house less often, or fit a card and say card = true")
        mission.warnings.append(f"{words}, so the later runs will be on the card alone")


def _wiring_warnings(steps: list[Section]) -> list[str]:
    methods = dict.fromkeys(step.values["method"] for step in steps if "method" in step.values)
    return [
        f"{first} and {second} both use {' and '.join(sorted(shared))}; only a rehearsal rewires the board between them"
        for first, second in combinations(methods, 2)
        if (shared := method_module(first, "mission").TERMINALS & method_module(second, "mission").TERMINALS)
    ]
