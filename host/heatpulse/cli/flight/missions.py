"""Writing, checking and loading a mission."""

from argparse import Namespace
from dataclasses import asdict
from importlib.resources import files

from heatpulse.cli import warn
from heatpulse.cli.connection import connect
from heatpulse.cli.flight.compiling import compile_mission, nominal_instrument
from heatpulse.cli.output import print_json
from heatpulse.device.client import Client
from heatpulse.errors import InputError, InstrumentError
from heatpulse.flight import transfer
from heatpulse.flight.document import read_sections
from heatpulse.flight.mission import Mission
from heatpulse.flight.totals import Totals
from heatpulse.signals.instrument import Instrument
from heatpulse.views.numbers import format_duration
from heatpulse.views.terminal import open_console
from heatpulse_protocol.logs import FLASH_LOGS, RESERVE

_STARTS = {"trigger": "on the trigger", "button": "from the front panel"}


def example(_options: Namespace) -> int:
    print(files("heatpulse.flight").joinpath("example.toml").read_text("utf-8"), end="")
    return 0


def check(options: Namespace) -> int:
    top, steps = read_sections(options.mission)
    mission, totals = compile_mission(top, steps, nominal_instrument(steps))
    if options.json:
        print_json({"name": mission.settings["name"]} | asdict(totals) | {"warnings": mission.warnings, "valid": True})
    else:
        describe(mission, totals)
    return 0


def load(options: Namespace) -> int:
    top, steps = read_sections(options.mission)
    with connect(options) as client:
        require_logs(client)
        client.require_ready()
        mission, totals = compile_mission(top, steps, Instrument.from_message(client.info))
        _check_board(client, mission, totals)
        identity = transfer.load(client, mission)
    describe(mission, totals)
    print(f"Loaded and verified as {identity}. It is armed: it begins when the board is next powered up or reset.")
    return 0


def status(options: Namespace) -> int:
    with connect(options) as client:
        require_logs(client)
        found = client.info["standalone"] | {"latch": client.info["latch"], "running": client.info["running"]}
    if options.json:
        print_json(found)
        return 0
    mission = found["mission"]
    lines = [
        "mission  " + ("{name} ({id}): {phase}, after {runs} runs".format(**mission) if mission else "none"),
        f"card     {found['card'] or 'fitted'}",
        f"guard    {'LATCHED, because ' + found['latch'] if found['latch'] else 'clear'}",
        f"boots    {found['boots']}",
    ]
    open_console().print("\n".join(lines), soft_wrap=True)
    return 0


def abort(options: Namespace) -> int:
    with connect(options) as client:
        require_logs(client)
        client.command("abort")
    print("The heater is off, and no mission will start or resume. Its records stay on the board.")
    return 0


def require_logs(client: Client) -> None:
    if not client.keeps_logs:
        raise InstrumentError(
            "this board keeps no logs: it has less RAM than a Pico, or needs `heatpulse board deploy`"
        )


def describe(mission: Mission, totals: Totals, stderr: bool = False) -> None:
    settings = mission.settings
    heater, auxiliary = map(format_duration, (totals.heater_time, totals.auxiliary_time))
    lines = [
        f"{settings['name']}: {totals.runs} runs, starting {_STARTS.get(settings['start'], 'at power-up')}",
        f"  time     {format_duration(totals.duration)}, without retries",
        f"  heating  {heater} by the bridge, {auxiliary} by the auxiliary output",
        f"  energy   {totals.energy:.3g} J from the drive's battery",
        f"  storage  {totals.storage / 1000:.0f} of the flash's {totals.flash / 1000:.0f} kB",
        f"  RAM      {totals.longest_step / 1000:.0f} of {totals.spool / 1000:.0f} kB, for the longest step",
    ]
    open_console(stderr).print("\n".join(lines), soft_wrap=True)
    for warning in mission.warnings:
        warn(warning)


def _check_board(client: Client, mission: Mission, totals: Totals) -> None:
    steps = [step for task in mission.tasks for step in task.steps]
    needed = {name for step in steps if not step.get("optional") for name in step.get("thermocouples", ())}
    client.require_ready("converter", "dac", *sorted(needed))
    free = client.ask("list", folder=FLASH_LOGS, start=0)["free"] - RESERVE
    if mission.needs_card and (problem := client.greet()["standalone"]["card"]):
        raise InstrumentError(f"the mission counts on a card, but {problem}")
    if totals.storage > free and not mission.needs_card:
        raise InputError(
            f"the mission logs {totals.storage / 1000:.0f} kB, and {max(free, 0) / 1000:.0f} kB is free; "
            "make room with `heatpulse flight fetch --delete`"
        )
