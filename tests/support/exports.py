"""Computed curves in the layout of a Hot Disk export."""

import numpy as np
import openpyxl

from heatpulse_hil.specimens import MATERIALS, Sensor
from support.curves import noisy, plant_rise

MICA = Sensor(film_thickness=100e-6, film_conductivity=0.5, film_heat_capacity=2.4e6)
# Description, specimen, milliwatts, seconds, sensor, °C and time correction.
RUNS = [
    ("glass 1", "glass", 150, 40, "Kapton 5501 ", 22, 0.0),
    ("broken", "glass", 150, 40, "Kapton 5501", 22, 0.0),
    ("late steel", "steel", 1000, 5, "Kapton 5501", 22, 0.3),
    ("hot steel", "steel", 1500, 10, "Mica 5082", 300, 0.0),
    ("=drifting", "pmma", 20, 160, "Kapton 5501", 22, 0.0),
]


def write_export(path, runs=RUNS, trimmed=False):
    book = openpyxl.Workbook()
    results, parameters, curves, drifts = map(book.create_sheet, ("Results", "Parameters", "T-t", "T(drift)"))
    results.append(["Results"])
    results.append(["File", "Description", "Th.Conductivity", "Th.Diffusivity"])
    parameters.append(["Parameters"])
    parameters.append(["Description", "Temperature", "Outp.Power", "Meas.Time", "Radius", "Disk Type"])
    # The sheets list the runs in different orders.
    for name, material, power, duration, sensor, celsius, _ in reversed(runs):
        specimen = MATERIALS[material]
        results.append(["a.hot", name, specimen.conductivity, specimen.diffusivity * 1e6])
        results.append(["Average(a)", None, "NaN", "NaN"])
        parameters.append([name, celsius, power, duration, 6.403, sensor])
        parameters.append([])
    for number, (name, material, power, duration, sensor, _, delay) in enumerate(runs):
        times, before, drift = np.arange(1, 201) * duration / 200, np.linspace(0, 40, 101), 3e-4 * ("drift" in name)
        heated = np.maximum(times - delay, 0)
        rises = noisy(plant_rise(heated, MATERIALS[material], power / 1e3, MICA if "Mica" in sensor else None), 5e-5)
        watched = noisy(drift * before, 2e-5 if drift else 5e-3, number)
        for sheet, x, y in ((curves, times, rises + drift * times), (drifts, before, watched)):
            rows = [(None, None)] * (not trimmed) + [
                (name, None),
                ("Time (s)", "Temperature (K)"),
                *zip(x, y, strict=True),
            ]
            for down, row in enumerate(rows, 1):
                for across, cell in enumerate(row, 1 + 3 * number):
                    sheet.cell(down, across, "NaN" if name == "broken" and down > 8 else cell)
    for cell in (cell for sheet in book for row in sheet for cell in row if isinstance(cell.value, str)):
        cell.data_type = "s"
    if trimmed:
        for sheet in (results, parameters, drifts):
            book.remove(sheet)
    book.save(path)
    return path
