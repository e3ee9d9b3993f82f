"""Runs after boot.py. However the firmware ends, it ends with the outputs off."""

from heatpulse_firmware.outputs import switch_off

try:
    import heatpulse_firmware.memory  # noqa: F401
    from heatpulse_firmware.instrument import Instrument

    Instrument().serve()
finally:
    switch_off()
