from argparse import Namespace
from collections.abc import Iterator

from heatpulse.cli import warn
from heatpulse.cli.connection import connect
from heatpulse.cli.measure import common_notes, record_path, recording
from heatpulse.cli.probe.options import planned_scan
from heatpulse.device.calibration import store_calibration
from heatpulse.methods.probe.analysis import analyse
from heatpulse.methods.probe.measurement import calibrated, notes_of, read_profile, scan_program, snapshot
from heatpulse.records.soundness import raise_fault
from heatpulse.result import Result
from heatpulse.signals.instrument import Instrument
from heatpulse.views.pacing import paced


def results(options: Namespace) -> Iterator[Result]:
    (scan, setup), path = planned_scan(options), record_path(options)
    with connect(options) as client:
        client.require_ready("tc0")
        if not (options.fit_offset or options.store_offset):
            setup = calibrated(setup, Instrument.from_message(client.info))
        program = scan_program(scan, client.info["board"])
        summary = f"{scan.start * 1e3:g} to {scan.end * 1e3:g} mm, from the {setup.entry} zone"
        with recording(client, path, options, summary) as readout:
            run = client.run(program, common_notes(options, path) | notes_of(scan, setup), paced(readout, snapshot))
            raise_fault(run)
            result = analyse([read_profile(run)])
        if options.store_offset and result.valid:
            offset = result.results["offset"]
            store_calibration(client, {"probe": {"offset": offset.value, "uncertainty": offset.u}})
        elif options.store_offset:
            warn("the offset was not stored, because the result is not valid")
    yield result
