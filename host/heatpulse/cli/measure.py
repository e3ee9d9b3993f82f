from argparse import Namespace
from contextlib import closing
from pathlib import Path
from typing import Any

from heatpulse import files
from heatpulse.cli.connection import connect, stopping_on_signals
from heatpulse.cli.output import show
from heatpulse.cli.parser import build_parser
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.records.writer import RecordWriter
from heatpulse.tps.analysis import analyse
from heatpulse.tps.measurement import measure
from heatpulse.tps.program import Request
from heatpulse.tps.recorded import read_transient
from heatpulse.tps.watcher import Watcher
from heatpulse.views.live import open_readout
from heatpulse.views.terminal import open_console

_DEMO = ["measure", "tps", "--emulate", "pmma", "--baseline", "20s", "--speed", "9"]


def demo(options: Namespace) -> int:
    return measure_tps(Namespace(**vars(build_parser().parse_args(_DEMO)) | vars(options)))


def measure_tps(options: Namespace) -> int:
    request = Request(
        **_given(
            power=options.power,
            duration=options.duration,
            rate=options.rate,
            mode=options.mode,
            baseline=options.baseline,
            most_rise=options.max_rise,
        )
    )
    path = options.out or files.first_free(_default_stem(options), ".hp")
    files.check_new(path)
    # With --json, standard output carries the result alone.
    console = open_console(stderr=options.json)
    with connect(options) as client:
        client.require_ready("converter", "dac")
        request.check(client.info["board"])
        _check_specimen(options, client.info["board"])
        title = f"{path.stem}: {request.power * 1e3:g} mW for {request.duration:g} s, {request.mode} mode, "
        title += "emulated" if options.emulate else f"on {options.port}"
        with RecordWriter(path) as record, stopping_on_signals(client):
            client.recorder = record.write
            try:
                with closing(open_readout(console, title)) as readout:
                    run = measure(client, request, _notes(options, path), Watcher(readout))
                recorded = read_transient(run)
            except HeatpulseError as error:
                raise type(error)(f"{error}\nWhat was measured is kept in {path}") from None
    console.print(f"Recorded in {path}\n")
    return show(analyse(recorded.transient, recorded.setup).result, options.json)


def _check_specimen(options: Namespace, board: dict[str, Any]) -> None:
    if options.specimen_radius and options.specimen_radius <= (options.radius or board["sensor"]["radius"]):
        raise InputError("--specimen-radius must exceed the sensor's radius")
    if options.temperature and not 70 <= options.temperature < board["limits"]["temperature"]:
        raise InputError(
            f"--temperature is {options.temperature:g} K; it must be from 70 to {board['limits']['temperature']:g} K, "
            "and Celsius is written as 22C"
        )


def _default_stem(options: Namespace) -> str:
    material = (options.emulate or "").split(",")[0].lower()
    return material if material.isalnum() else "tps"


def _notes(options: Namespace, path: Path) -> dict[str, Any]:
    sensor = _given(radius=options.radius, rings=options.rings)
    if sensor.get("rings") == "disk":
        sensor["rings"] = None
    return _given(
        name=path.stem[:80],
        emulated=options.emulate is not None,
        sensor=sensor,
        specimen=_given(thickness=options.thickness, radius=options.specimen_radius),
        temperature=options.temperature,
    )


def _given(**values: Any) -> dict[str, Any]:  # noqa: ANN401
    return {name: value for name, value in values.items() if value is not None}
