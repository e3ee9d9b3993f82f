from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from heatpulse.cli.connection import connect
from heatpulse.cli.measure import common_notes, given, measure, record_path, recording
from heatpulse.cli.parser import build_parser
from heatpulse.cli.tps.options import given_setup
from heatpulse.errors import InputError, NoResultError
from heatpulse.methods.tps.analysis import analyse, analyse_full
from heatpulse.methods.tps.auto import Session
from heatpulse.methods.tps.full import FullFit
from heatpulse.methods.tps.program import Request
from heatpulse.methods.tps.recorded import noted_setup, read_transient
from heatpulse.methods.tps.watcher import Watcher
from heatpulse.result import Result, with_spread
from heatpulse.signals.instrument import Instrument

_DEMO = ["measure", "tps", "--emulate", "pmma", "--speed", "10"]
_DEFAULT_TARGET = 0.001


def demo(options: Namespace) -> int:
    return measure(Namespace(**vars(build_parser().parse_args(_DEMO)) | vars(options)))


def results(options: Namespace) -> Iterator[Result]:
    chosen = given(power=options.power, duration=options.duration, baseline=options.baseline, rate=options.rate)
    if options.auto and chosen:
        raise InputError(f"--auto chooses --{next(iter(chosen))} itself; give one or the other")
    if options.target and not options.auto:
        raise InputError("--target goes with --auto")
    request = Request(**chosen, **given(mode=options.mode, most_rise=options.max_rise))
    path = record_path(options)
    notes = common_notes(options, path) | specimen_notes(options)
    done: list[Result] = []
    try:
        with connect(options) as client:
            client.require_ready("converter", "dac")
            request.check(client.info["board"])
            noted_setup(request.power, Instrument.from_message(client.info), notes).check()
            check_temperature(options, client.info["board"])
            summary = "self-planned" if options.auto else f"{request.power * 1e3:g} mW for {request.duration:g} s"
            with recording(client, path, options, f"{summary}, {request.mode} mode") as readout:
                watcher = Watcher(readout)
                _measure_series(Session(client, notes, watcher, readout.tell), watcher, request, options, done)
    finally:
        # A fault in a later run does not take the earlier ones with it.
        if done:
            yield from [*done[:-1], with_spread(done)]


def _measure_series(
    session: Session, watcher: Watcher, request: Request, options: Namespace, results: list[Result]
) -> None:
    if options.auto:
        request = session.plan(request, options.target or _DEFAULT_TARGET)
    client = session.client
    for number in range(1, options.repeat + 1):
        notes: dict[str, Any] = {"method": "tps", "auto": options.auto}
        if options.repeat > 1:
            notes["name"] = f"{session.notes['name']}-{number}"
            session.tell(f"Run {number} of {options.repeat}")
        watcher.on_straying = client.end_run if options.auto else None
        try:
            recorded = read_transient(session.heat(request, notes, watcher))
            results.append(analyse(recorded.transient, recorded.setup).result)
            if number == options.repeat or client.stop_requested.is_set():
                return
            fit = analyse_full(recorded.transient, replace(recorded.setup, model="full")).fit
            assert isinstance(fit, FullFit)
            session.let_cool(fit, request)
        except NoResultError:
            if not results:
                raise
            return


def check_temperature(options: Namespace, board: dict[str, Any]) -> None:
    if options.temperature and not 70 <= options.temperature < board["limits"]["temperature"]:
        raise InputError(
            f"--temperature is {options.temperature:g} K; it must be from 70 to {board['limits']['temperature']:g} K, "
            "and Celsius is written as 22C"
        )


def specimen_notes(options: Namespace) -> dict[str, Any]:
    setup = given_setup(options)
    sensor = {key: setup.pop(key) for key in ("radius", "rings") if key in setup}
    return given(sensor=sensor, setup=setup, temperature=options.temperature)
