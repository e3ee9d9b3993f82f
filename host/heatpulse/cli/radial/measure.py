from argparse import Namespace
from collections.abc import Iterator

from heatpulse.cli.connection import connect
from heatpulse.cli.measure import common_notes, record_path, recording
from heatpulse.cli.radial.options import planned_setup
from heatpulse.methods.radial.analysis import analyse
from heatpulse.methods.radial.measurement import measure, read_pulse, snapshot
from heatpulse.result import Result
from heatpulse.views.pacing import paced


def results(options: Namespace) -> Iterator[Result]:
    setup, path = planned_setup(options), record_path(options)
    with connect(options) as client:
        client.require_ready(*client.info["board"]["thermocouples"][: len(setup.positions)])
        with recording(client, path, options, f"a pulse at the {setup.heating}") as readout:
            timing, notes = (options.pulse, options.duration), common_notes(options, path)
            run = measure(client, setup, options.type, timing, options.max_temperature, notes, paced(readout, snapshot))
            result = analyse(*read_pulse(run))
    yield result
