"""What the board and the host agree on. This source runs on both, so it keeps to MicroPython's subset."""
