"""The commands whose output is kept from the release. They run in the folder of its files, so they name them bare."""

import contextlib
import functools
import json
import tempfile
from pathlib import Path

import numpy as np

from support.command import heatpulse

FILES = Path(__file__).parent.parent / "fixtures" / "release-0.1"
RELEASED = Path(__file__).parent / "released"
METHODS = ("tps", "radial", "fibre", "probe", "thermoelement")

_FIBRE = "--length 3mm --diameter 7um --slope=-0.4 --emissivity 0.98"
_ELEMENT = "--length 10mm --height 2mm --absorption 50"
_CRYSTAL = "--seebeck 400uV/K,100uV/K --conductivity 6,4 --angle 45deg"
_STEEL = "tps --emulate steel --power 1W --duration 4s --baseline 2s"
_SCAN = "probe --emulate germanium --step 1mm --dwell 1"

# What follows `measure`, for each stored record.
RECORDS = {
    "tps": f"{_STEEL} --rate 100",
    "tps-series": f"{_STEEL} --rate 50 --model iso --repeat 2",
    "tps-comparative": f"{_STEEL} --rate 50 --model iso --mode comparative",
    "radial": "radial --emulate graphite --pulse 4s --duration 25s --max-temperature 400K",
    "fibre": "fibre --emulate carbon --length 2mm --duration 1.2s --rate 400",
    "fibre-long": "fibre --emulate carbon --length 4mm --duration 3s --rate 100",
    "probe": f"{_SCAN} --from cold --start 31mm --end 55mm",
    "probe-hot": f"{_SCAN} --from hot --start 49mm --end 25mm",
    "thermoelement": "thermoelement --emulate clear --duration 4s --rate 100",
}
# How each method's stored table was measured.
TABLES = {
    "tps": "--power 0.15 --sensor 5501",
    "radial": "--radius 50mm --positions 11.8mm,27.1mm,42.5mm",
    "fibre": f"{_FIBRE} --current 0.1mA",
    "probe": "--from cold",
    "thermoelement": f"{_ELEMENT} --seebeck 150uV/K --conductivity 5",
}
FITS = {
    **{f"{name}.hp": f"fit {name.partition('-')[0]} {name}.hp" for name in RECORDS},
    **{f"{method}.csv": f"fit {method} {method}.csv {flags}" for method, flags in TABLES.items()},
    "fibre pair": "fit fibre fibre.hp fibre-long.hp",
    "fibre reduced": "fit fibre fibre.hp --model reduced",
    "probe pair": "fit probe probe.hp probe-hot.hp",
    "probe offset": "fit probe probe.hp --offset 3mm",
    "workbook": "fit tps workbook.xlsx --model iso",
}
PLANS = {
    "tps": "plan tps --conductivity 13 --diffusivity 3.5mm2/s --sensor 5501",
    "radial": "plan radial --radius 50mm --diffusivity 17mm2/s --conductivity 30 --thickness 2mm",
    "fibre": f"plan fibre {_FIBRE} --resistance 1.3kohm --conductivity 7 --diffusivity 3mm2/s",
    "probe": "plan probe --diameter 0.5mm --conductivity 25 --transfer 350 --gradients 2K/mm,1K/mm",
    "thermoelement": f"plan thermoelement {_ELEMENT} {_CRYSTAL} --flux 1W/cm2 --diffusivity 2.5mm2/s",
}
MISSIONS = {method: f"flight check {method}.toml" for method in METHODS}
OTHERS = {
    "summary": "flight summary ../flight-1",
    "calibrate": "board calibrate --emulate steel --reference 13.002 --resistor series=2.7kohm --probe-offset 3mm",
}


@functools.cache
def released(name):
    return json.loads((RELEASED / f"{name}.json").read_text("utf-8"))


@functools.cache
def printed(command):
    """The objects that a command prints with --json. It must have printed some."""
    with contextlib.chdir(FILES):
        done = heatpulse(*command.split(), "--json")
    assert done.status in (0, 1) and done.out, done.err
    return [json.loads(line) for line in done.out.splitlines()]


def measured(name, record):
    """What `measure --json` prints for the run that made the stored record of this name."""
    done = heatpulse("measure", *RECORDS[name].split(), "--seed", 1, "--out", record, "--json")
    assert done.status == 0, done.err
    return [json.loads(line) for line in done.out.splitlines()]


def exported(method):
    """Of a stored record's CSV: its rows, each column's range, and the flags that are printed for fitting it."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        done = heatpulse("export", FILES / f"{method}.hp", "--out", table)
        assert done.status == 0, done.err
        headings, *rows = (line.split(",") for line in table.read_text("utf-8").splitlines())
    columns = dict(zip(headings, np.array(rows, float).T, strict=True))
    return {
        "rows": len(rows),
        "ranges": {heading: [column.min(), column.max()] for heading, column in columns.items()},
        "flags": dict(word.split("=", 1) for word in done.out.split() if word.startswith("--")),
    }
