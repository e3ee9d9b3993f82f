import math

from heatpulse.board import channels
from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError

# About 15 µW in the default sensor.
_DRIVE = 3.0
# A sensor that passes less than this share of the monitoring current is open, and has no resistance to show.
_LEAST_CURRENT = 0.1
# Of each reading. A thermocouple's conversions are slower.
_GAIN, _SECONDS, _THERMOCOUPLE_SECONDS = 32, 0.05, 0.25


def read_everything(client: Client, thermocouple_type: str) -> dict[str, tuple[float, str]]:
    """Each of the board's readings by name, with its SI unit. One that cannot be read is not a number."""
    try:
        levels = channels.read_levels(client, _DRIVE, _GAIN, _SECONDS)
    except InstrumentError:
        # An open sensor is out of range at high gain, and that is just when one wants to look.
        levels = channels.read_levels(client, _DRIVE, 1, _SECONDS)
    values = {channel: (volts, "V") for channel, volts in levels.volts.items()}
    flows = levels.current > _LEAST_CURRENT * _DRIVE / levels.network.series
    values["sensor_resistance"] = (levels.resistance if flows else math.nan, "ohm")
    values["lead_resistance"] = (levels.lead_resistance if flows else math.nan, "ohm")
    # The test channel, at no voltage, gives the converter's offset.
    emf = channels.run_steps(client, [channels.sample(channel, _SECONDS, _GAIN) for channel in ("emf", "test")])
    values["emf"] = (channels.mean_volts(emf, 0) - channels.mean_volts(emf, 1), "V")
    housekeeping = channels.read_housekeeping(client)
    values["analog_supply"] = (housekeeping["analog_supply"], "V")
    values["die_temperature"] = (housekeeping["die_temperature"], "K")
    fitted = channels.fitted_thermocouples(client)
    thermocouples = channels.read_thermocouples(client, fitted, thermocouple_type, _THERMOCOUPLE_SECONDS)
    return values | {name: (kelvin, "K") for name, kelvin in thermocouples.items()}
