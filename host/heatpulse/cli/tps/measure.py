from argparse import Namespace
from pathlib import Path
from typing import Any

from heatpulse.cli.connection import connect
from heatpulse.cli.measure import common_notes, given, record_path, recording
from heatpulse.cli.output import show
from heatpulse.cli.parser import build_parser
from heatpulse.errors import InputError
from heatpulse.tps.analysis import analyse
from heatpulse.tps.measurement import measure
from heatpulse.tps.program import Request
from heatpulse.tps.recorded import read_transient
from heatpulse.tps.watcher import Watcher

_DEMO = ["measure", "tps", "--emulate", "pmma", "--baseline", "20s", "--speed", "9"]


def demo(options: Namespace) -> int:
    return measure_tps(Namespace(**vars(build_parser().parse_args(_DEMO)) | vars(options)))


def measure_tps(options: Namespace) -> int:
    request = Request(
        **given(
            power=options.power,
            duration=options.duration,
            rate=options.rate,
            mode=options.mode,
            baseline=options.baseline,
            most_rise=options.max_rise,
        )
    )
    path = record_path(options)
    with connect(options) as client:
        client.require_ready("converter", "dac")
        request.check(client.info["board"])
        _check_specimen(options, client.info["board"])
        summary = f"{request.power * 1e3:g} mW for {request.duration:g} s, {request.mode} mode"
        with recording(client, path, options, summary) as readout:
            run = measure(client, request, _notes(options, path), Watcher(readout))
            recorded = read_transient(run)
    return show(analyse(recorded.transient, recorded.setup).result, options.json)


def _check_specimen(options: Namespace, board: dict[str, Any]) -> None:
    if options.specimen_radius and options.specimen_radius <= (options.radius or board["sensor"]["radius"]):
        raise InputError("--specimen-radius must exceed the sensor's radius")
    if options.temperature and not 70 <= options.temperature < board["limits"]["temperature"]:
        raise InputError(
            f"--temperature is {options.temperature:g} K; it must be from 70 to {board['limits']['temperature']:g} K, "
            "and Celsius is written as 22C"
        )


def _notes(options: Namespace, path: Path) -> dict[str, Any]:
    sensor = given(radius=options.radius, rings=options.rings)
    if sensor.get("rings") == "disk":
        sensor["rings"] = None
    return common_notes(options, path) | given(
        sensor=sensor,
        specimen=given(thickness=options.thickness, radius=options.specimen_radius),
        temperature=options.temperature,
    )
