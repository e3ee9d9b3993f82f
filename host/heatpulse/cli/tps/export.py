from heatpulse.cli.export import Table
from heatpulse.records.run import Run
from heatpulse.tps.recorded import read_transient


def table_of(run: Run) -> Table:
    recorded = read_transient(run)
    transient, reading, setup = recorded.transient, recorded.reading, recorded.setup
    columns = {
        "time_s": transient.times,
        "temperature_rise_K": transient.rises,
        "resistance_ohm": reading.resistance,
        "power_W": reading.power,
    }
    flags = f"--power {setup.power:.8g} --radius {setup.radius:.7g} --rings {setup.rings or 'disk'}"
    return Table(columns, flags, transient.checks)
