from argparse import Namespace

from heatpulse.cli.probe.options import planned_scan
from heatpulse.flight.mission import Task
from heatpulse.methods.probe.measurement import calibrated, notes_of, scan_program
from heatpulse.signals.instrument import Instrument

SWEEP, SPECIMEN, TERMINALS = "step", "germanium", {"tc0"}
LIVE_ONLY = ("store_offset",)


def task(name: str, options: Namespace, instrument: Instrument) -> Task:
    scan, setup = planned_scan(options)
    notes = notes_of(scan, setup if options.fit_offset else calibrated(setup, instrument))
    return Task(name, scan_program(scan, instrument.board), notes, scan.duration(instrument.board["stage"]))
