"""Runs first after every reset. A soft reset leaves pins as they were, and mpremote skips main.py."""

from heatpulse_firmware.outputs import switch_off

switch_off()
