"""What stands in for the Pico inside the firmware's own process, be that MicroPython or CPython."""
