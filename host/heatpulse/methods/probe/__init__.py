"""Temperature profiles by a moving probe, corrected for the heat that runs along it."""
