from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict

from heatpulse.cli.connection import connect
from heatpulse.cli.measure import common_notes, record_path, recording
from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.methods.thermoelement.analysis import analyse
from heatpulse.methods.thermoelement.measurement import read_light, snapshot, step_program
from heatpulse.records.soundness import raise_fault
from heatpulse.result import Result
from heatpulse.views.pacing import paced


def results(options: Namespace) -> Iterator[Result]:
    values = stated(options)
    if options.emulate is not None:
        from heatpulse.cli.thermoelement.emulation import data_sheet

        values = data_sheet(options) | values
    setup, path = make_setup(values), record_path(options)
    notes = common_notes(options, path) | {"method": "thermoelement", "element": asdict(setup)}
    with connect(options) as client:
        client.require_ready("converter")
        program = step_program(client.info["board"], setup, options.duration, options.rate, options.max_flux)
        with recording(client, path, options, f"light for {options.duration:g} s") as readout:
            run = client.run(program, notes, paced(readout, snapshot))
            raise_fault(run)
            result = analyse(*read_light(run))
    yield result
