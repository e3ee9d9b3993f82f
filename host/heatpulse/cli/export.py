from argparse import Namespace

import numpy as np

from heatpulse import files
from heatpulse.cli import warn
from heatpulse.cli.records import read_transient_runs
from heatpulse.errors import InputError
from heatpulse.tps.recorded import read_transient


def export(options: Namespace) -> int:
    files.check_new(options.out)
    runs, _ = read_transient_runs(options.record, options.run)
    if len(runs) > 1:
        names = ", ".join(str(run.notes.get("name")) for run in runs)
        raise InputError(f"{options.record} holds several runs; choose one of {names} with --run")
    recorded = read_transient(runs[0])
    transient, reading, setup = recorded.transient, recorded.reading, recorded.setup
    for check in transient.checks:
        if check.level != "ok":
            warn(check.message)
    columns = np.column_stack([transient.times, transient.rises, reading.resistance, reading.power])
    header = "time_s,temperature_rise_K,resistance_ohm,power_W"
    try:
        with files.create(options.out) as file:
            np.savetxt(file, columns, fmt="%.10g", delimiter=",", header=header, comments="")
    except OSError as error:
        options.out.unlink(missing_ok=True)
        raise InputError(f"cannot write {options.out}: {error.strerror}") from None
    flags = f"--power {setup.power:.8g} --radius {setup.radius:.7g} --rings {setup.rings or 'disk'}"
    print(f"Wrote {len(columns)} samples to {options.out}. To fit them, give {flags}")
    return 0
