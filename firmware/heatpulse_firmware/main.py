"""Runs after boot.py. However the firmware ends, it ends with the outputs off and Ctrl-C working."""

import gc

import micropython

# Byte 3 is data here, and a host may already be talking while the firmware loads.
micropython.kbd_intr(-1)
try:
    from heatpulse_firmware.memory import TIGHT

    gc.threshold(TIGHT)
    from heatpulse_firmware.loop import serve

    serve()
finally:
    micropython.kbd_intr(3)
    from heatpulse_firmware.outputs import switch_off

    switch_off()
