from argparse import Namespace
from collections.abc import Iterator

from heatpulse.cli.connection import connect
from heatpulse.cli.fibre.options import make_setup, stated
from heatpulse.cli.measure import common_notes, record_path, recording
from heatpulse.methods.fibre.analysis import analyse
from heatpulse.methods.fibre.measurement import measure, snapshot
from heatpulse.methods.fibre.recorded import read_trial
from heatpulse.result import Result
from heatpulse.views.pacing import paced


def results(options: Namespace) -> Iterator[Result]:
    values = stated(options)
    if options.emulate is not None:
        from heatpulse.cli.fibre.emulation import mounting

        values = mounting(options) | values
    setup = make_setup(values)
    path = record_path(options)
    with connect(options) as client:
        client.require_ready("converter", "dac")
        with recording(client, path, options, f"{setup.current * 1e3:g} mA through the fibre") as readout:
            notes = common_notes(options, path)
            run = measure(client, setup, options.duration, options.rate, notes, paced(readout, snapshot))
            result = analyse([read_trial(run)], options.model)
    yield result
