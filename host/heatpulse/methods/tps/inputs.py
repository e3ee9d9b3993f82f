# Relative standard uncertainties of a fit's inputs, unless the user or a calibration gives better.
DEFAULT_UNCERTAINTIES = {
    "power": 0.005,
    "tcr": 0.01,
    "radius": 0.005,
    "film": 0.1,
    "film_conductivity": 0.2,
    "film_heat_capacity": 0.05,
    "metal": 0.2,
    "thickness": 0.01,
    "specimen_radius": 0.01,
    "heat_capacity": 0.03,
    "backing": 0.1,
    "opposite": 0.1,
}

# The power of each input in each of the ISO model's results.
ISO_POWERS = {
    "power": {"conductivity": 1, "heat_capacity": 1, "effusivity": 1},
    "tcr": {"conductivity": 1, "heat_capacity": 1, "effusivity": 1},
    "radius": {"conductivity": 1, "diffusivity": 2, "heat_capacity": 3, "effusivity": 2},
}
