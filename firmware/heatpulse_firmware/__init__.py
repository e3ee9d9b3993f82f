"""The heatpulse firmware, for MicroPython 1.25 or later on a Raspberry Pi Pico."""

VERSION = "0.1.0"
