from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from heatpulse.cli.curves import table_curve
from heatpulse.cli.fit import fit_each
from heatpulse.cli.records import read_runs
from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.readers.table import Column
from heatpulse.records.reader import is_record
from heatpulse.result import Result
from heatpulse.thermoelement.analysis import analyse
from heatpulse.thermoelement.measurement import read_step

_EMF = Column("voltage", r".*emf.*|.*volt.*|.*signal.*", "emf_V")


def fit_thermoelement(options: Namespace) -> int:
    given = stated(options)

    def results(path: Path) -> Iterator[Result]:
        if is_record(path):
            for curve, setup in map(read_step, read_runs(path, "thermoelement", options.run)[0]):
                yield analyse(curve, replace(setup, **given), options.window)
        else:
            yield analyse(table_curve(path, _EMF, options.run), make_setup(given), options.window)

    return fit_each(options, results)
