import math

from heatpulse.board.channels import (
    fitted_thermocouples,
    mean_volts,
    read_housekeeping,
    read_levels,
    read_thermocouples,
    run_steps,
    sample,
)
from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError

# About 15 µW in the default sensor.
_DRIVE = 3.0


def read_everything(client: Client, thermocouple_type: str) -> dict[str, tuple[float, str]]:
    """Each value with its SI unit. One that cannot be read is not a number."""
    try:
        levels = read_levels(client, _DRIVE, 32, 0.05)
    except InstrumentError:
        # An open sensor is out of range at high gain, and that is just when one wants to look.
        levels = read_levels(client, _DRIVE, 1, 0.05)
    values = {channel: (volts, "V") for channel, volts in levels.volts.items()}
    flows = levels.current > 0.1 * _DRIVE / levels.network.series
    values["sensor_resistance"] = (levels.resistance if flows else math.nan, "ohm")
    values["lead_resistance"] = (levels.lead_resistance if flows else math.nan, "ohm")
    # The test channel, at no voltage, gives the converter's offset.
    emf = run_steps(client, [sample("emf", 0.05, 32), sample("test", 0.05, 32)])
    values["emf"] = (mean_volts(emf, 0) - mean_volts(emf, 1), "V")
    housekeeping = read_housekeeping(client)
    values["analog_supply"] = (housekeeping["analog_supply"], "V")
    values["die_temperature"] = (housekeeping["die_temperature"], "K")
    thermocouples = read_thermocouples(client, fitted_thermocouples(client), thermocouple_type, 0.25)
    return values | {name: (kelvin, "K") for name, kelvin in thermocouples.items()}
