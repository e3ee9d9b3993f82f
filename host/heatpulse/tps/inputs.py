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
