"""From converter codes to volts, ohms and kelvin."""
