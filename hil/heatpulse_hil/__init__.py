"""An emulated heatpulse board: the shipped firmware on a bench of modelled chips, circuit and specimen."""
