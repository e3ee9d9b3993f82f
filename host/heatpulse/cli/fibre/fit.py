from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from heatpulse.cli.fibre.flags import PER_FILE
from heatpulse.cli.fibre.options import make_setup, stated
from heatpulse.cli.sources import Job, Source, per_file, runs_of, table_curve
from heatpulse.errors import InputError
from heatpulse.fibre.analysis import Trial, analyse
from heatpulse.fibre.recorded import read_trial
from heatpulse.readers.table import TIME, Column

COLUMNS = (TIME, Column("resistance", r".*resist.*|R", "resistance_ohm"))


def jobs(source: Source, options: Namespace) -> list[Job]:
    return [partial(analyse, [trial], options.model) for trial in _read(source, options, {})]


def joint(sources: Sequence[Source], options: Namespace) -> Job | None:
    """Several lengths of one fibre give its emissivity too."""
    if options.emissivity is not None or options.model != "full" or len(sources) < 2:
        return None
    trials = [trial for source in sources for trial in _read(source, options, {"emissivity": 0.0})]
    if len({setup.length for _, setup in trials}) > 1 and len({setup.diameter for _, setup in trials}) == 1:
        return partial(analyse, trials, "full")
    return None


def _read(source: Source, options: Namespace, defaults: dict[str, float]) -> list[Trial]:
    if len(set(options.length or ())) > 1 and len(options.slope or ()) == 1:
        raise InputError("the slope grows with the length, so --slope needs a value for each file")
    given = {
        name: per_file(options, name, value, source) if name in PER_FILE else value
        for name, value in stated(options).items()
    }
    if (runs := runs_of(source, options)) is not None:
        return [(curve, replace(setup, **given)) for curve, setup in map(read_trial, runs)]
    return [(table_curve(source, COLUMNS, options), make_setup(defaults | given))]
