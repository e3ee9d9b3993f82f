from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from heatpulse.cli.curves import table_curve
from heatpulse.cli.fibre.flags import PER_FILE
from heatpulse.cli.fibre.options import make_setup, stated
from heatpulse.cli.fit import fit_each
from heatpulse.cli.output import show
from heatpulse.cli.records import read_runs
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.fibre.analysis import Trial, analyse
from heatpulse.fibre.recorded import read_trial
from heatpulse.readers.table import Column
from heatpulse.records.reader import is_record

_RESISTANCE = Column("resistance", r".*resist.*|R", "resistance_ohm")


def fit_fibre(options: Namespace) -> int:
    for name in PER_FILE:
        if (values := getattr(options, name)) and len(values) not in (1, len(options.files)):
            raise InputError(f"--{name} has {len(values)} values for {len(options.files)} files; give one for each")
    several = len(set(options.length or ())) > 1
    if several and len(options.slope or ()) == 1:
        raise InputError("the slope grows with the length, so --slope needs a value for each file")
    if options.emissivity is None and options.model == "full" and len(options.files) > 1:
        trials = []
        # A bad file is reported below, in its turn.
        with suppress(HeatpulseError):
            trials = [trial for path in options.files for trial in _read(path, options, True)]
        if len({setup.length for _, setup in trials}) > 1 and len({setup.diameter for _, setup in trials}) == 1:
            return show(analyse(trials, "full", options.window), options.json)
    return fit_each(
        options, lambda path: (analyse([trial], options.model, options.window) for trial in _read(path, options, False))
    )


def _read(path: Path, options: Namespace, joint: bool) -> list[Trial]:
    index = options.files.index(path)
    given = {name: value[index % len(value)] if name in PER_FILE else value for name, value in stated(options).items()}
    if is_record(path):
        trials = map(read_trial, read_runs(path, "fibre", options.run)[0])
        return [(curve, replace(setup, **given)) for curve, setup in trials]
    curve = table_curve(path, _RESISTANCE, options.run)
    return [(curve, make_setup({"emissivity": 0.0} | given if joint else given))]
