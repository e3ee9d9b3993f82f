from heatpulse.cli.export import Table
from heatpulse.methods.tps.recorded import every_sample, read_transient
from heatpulse.records.run import Run

_HEADINGS = ["time_s", "temperature_rise_K", "resistance_ohm", "power_W"]
_SPECIMEN = ("thickness", "specimen_radius", "heat_capacity", "backing", "opposite")


def table_of(run: Run) -> Table:
    recorded = read_transient(run)
    setup = recorded.setup
    parameters = {"power": setup.power, "radius": setup.radius, "rings": setup.rings or "disk"}
    parameters |= {name: getattr(setup, name) for name in _SPECIMEN if getattr(setup, name)}
    parameters |= {
        name: value for name in ("film", "symmetry") if (value := getattr(setup, name)) != getattr(type(setup), name)
    }
    return Table(_HEADINGS, lambda: every_sample(run, recorded), parameters, recorded.transient.checks)
