"""Malinarič's uncertainty coefficients (Eq. 17), and the paper's Figs. 2 and 3, which plot them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from heatpulse import files
from heatpulse.fitting.covariance import invert_gram
from heatpulse.methods.tps.shape import shape_table


@dataclass(frozen=True)
class Experiment:
    """With a disk for the sensor. The defaults are the paper's example."""

    conductivity: float = 0.2
    diffusivity: float = 1e-7
    radius: float = 6.4e-3
    power: float = 0.02
    start: float = 20.0
    period: float = 0.4

    def coefficients(self, length: float, unknowns: int) -> tuple[float, float]:
        """For diffusivity and conductivity, in 1/K. The length is in θ; 3 unknowns omit the time correction."""
        theta = self.radius**2 / self.diffusivity
        times = np.arange(self.start, self.start + length * theta + 1e-6 * self.period, self.period)
        shape, slope = shape_table(None)(np.log(times / theta) / 2)
        amplitude = self.power / (math.pi**1.5 * self.radius * self.conductivity)
        rows = amplitude * np.array([slope / 2, shape, slope / times])[: unknowns - 1]
        rows -= rows.mean(axis=1, keepdims=True)
        diffusivity, conductivity = np.sqrt(invert_gram(rows @ rows.T).diagonal()[:2])
        return float(diffusivity), float(conductivity)


def plot_coefficients(experiment: Experiment, path: Path) -> None:
    """Draws both figures in a new file, in the format that its suffix names."""
    from matplotlib.figure import Figure  # noqa: PLC0415 - slow to load, and seldom wanted

    files.check_new(path, files.PLOT_FORMATS)
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    lengths = np.linspace(0.03, 1, 98)
    for unknowns, style in ((4, "-"), (3, "--")):
        values = np.array([experiment.coefficients(length, unknowns) for length in lengths])
        for column, name in enumerate(("diffusivity", "conductivity")):
            left.semilogy(lengths, values[:, column], style, color=f"C{column}", label=f"{name}, {unknowns} unknowns")
    variants = {"as given": experiment} | {
        f"half the {words}": replace(experiment, **{name: getattr(experiment, name) / 2})
        for name, words in (("power", "power"), ("start", "time left out"), ("period", "sampling period"))
    }
    for label, variant in variants.items():
        right.semilogy(lengths, [variant.coefficients(length, 4)[0] for length in lengths], label=label)
    for axes, title in ((left, "By property (Fig. 2)"), (right, "Diffusivity, 4 unknowns (Fig. 3)")):
        axes.set(
            title=title, xlabel="window length / characteristic time", ylabel="relative uncertainty per K of noise"
        )
        axes.grid(alpha=0.3)
        axes.legend()
    figure.suptitle(
        f"Computed for {experiment.conductivity:g} W/(m K), {experiment.diffusivity * 1e6:g} mm²/s, a disk of "
        f"{experiment.radius * 1e3:g} mm, {experiment.power * 1e3:g} mW, from {experiment.start:.3g} s, "
        f"every {experiment.period:.2g} s"
    )
    with files.whole_file(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
