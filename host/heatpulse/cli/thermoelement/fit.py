from argparse import Namespace
from dataclasses import replace
from functools import partial

from heatpulse.cli.sources import Job, Source, runs_of, table_curve
from heatpulse.cli.thermoelement.options import make_setup, stated
from heatpulse.readers.table import TIME, Column
from heatpulse.thermoelement.analysis import analyse
from heatpulse.thermoelement.measurement import read_step

COLUMNS = (TIME, Column("voltage", r".*emf.*|.*volt.*|.*signal.*|[UVE]", "emf_V"))


def jobs(source: Source, options: Namespace) -> list[Job]:
    given = stated(options)
    if (runs := runs_of(source, options)) is not None:
        return [partial(analyse, curve, replace(setup, **given)) for curve, setup in map(read_step, runs)]
    return [partial(analyse, table_curve(source, COLUMNS, options), make_setup(given))]
