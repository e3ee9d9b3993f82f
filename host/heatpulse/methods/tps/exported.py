"""The runs of a Hot Disk export or batch file: what it says of each, and what must be assumed."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from heatpulse.errors import InputError
from heatpulse.methods.tables import Tabled, x_and_y
from heatpulse.methods.tps.parameters import Fit
from heatpulse.methods.tps.sensors import catalogue
from heatpulse.methods.tps.setup import Setup, described, table_setup
from heatpulse.methods.tps.tabled import as_transient, from_onset
from heatpulse.methods.tps.transient import Transient
from heatpulse.readers.cells import Sheet
from heatpulse.readers.columns import RISE, TIME
from heatpulse.readers.hotdisk import ExportedRun, find_runs
from heatpulse.result import Check
from heatpulse.units import ZERO_CELSIUS

# Typical values for each insulation. A mica sensor's sheets are far thicker than a polyimide film.
_FILMS = {
    "mica": {"film": 100e-6, "film_conductivity": 0.5, "film_heat_capacity": 2.4e6},
    "teflon": {"film": 50e-6, "film_conductivity": 0.25, "film_heat_capacity": 2.2e6},
}
# Of the 5501, in metres from ring to ring.
_PITCH = 0.4e-3
# As shares of a catalogue sensor's radius: an export's is that sensor's, or at least has as many rings.
_SAME_SENSOR, _SAME_RINGS = 0.02, 0.05
_MOST_NAMED = 8
# Of DIN 43760: nickel's resistance goes as 1 + A t + B t², with t in °C.
_NICKEL = 5.485e-3, 6.65e-6


@dataclass(frozen=True, kw_only=True)
class Exported(Tabled):
    run: ExportedRun
    # The fields of a `Setup` that the export gives or suggests.
    stated: dict[str, Any]


def find_exported(path: Path, sheets: list[Sheet], wanted: str | None) -> list[Exported]:
    """None if it is no export. `wanted` is a description, a sample, or a place in the workbook."""
    runs = chosen = find_runs(sheets)
    if runs and (key := (wanted or "").strip().lower()):
        chosen = (
            [run for run in runs if run.name == wanted]
            or [run for run in runs if run.name.lower() == key]
            or [run for run in runs if run.sample.lower() == key]
            or [run for place, run in enumerate(runs, 1) if str(place) == key]
        )
        if not chosen:
            raise InputError(f"{path} has no run '{wanted}'; it has {_listed([run.name for run in runs])}")
    found = []
    for run in chosen:
        stated = _sensor(run.sensor, run.parameters.get("radius")) | run.parameters
        known = {key: value for key, value in stated.items() if key in ("power", "radius", "rings")}
        kind = "export" if run.power is None else "batch"
        about = {"instrument": f"Hot Disk {kind}, sensor {run.sensor or 'unknown'}", "started": run.started}
        table = partial(run.table, str(path))
        found.append(Exported(run.name, str(path), table, known, about, run=run, stated=stated))
    return found


def read_exported(table: Exported, given: Fit) -> tuple[Transient, Setup]:
    run = table.run
    if given.current or given.resistance:
        raise InputError("a Hot Disk run holds temperatures, which --current and --resistance cannot be applied to")
    if given.tcr and not run.tcr:
        raise InputError("this export holds temperatures without their coefficient, so --tcr cannot be applied to it")
    if run.module != "Standard" and not given.pick("thickness", "symmetry", "opposite"):
        raise InputError(
            f"{run.name} was measured with the vendor's {run.module[:30]} module, so it is no plain bulk specimen; "
            "describe it with --thickness, --symmetry or --opposite"
        )
    if given.power and not given.run and run.parameters.get("power") not in (None, given.power):
        raise InputError("each run of a workbook has its own power, so --power goes with --run")
    curve = from_onset(*table.step((TIME, RISE), given))
    setup = table_setup(table.source, given, table.stated, "" if given.run else ", with --run for each run")
    setup = replace(setup, **_feedback(run, given))
    checks, baseline = [*curve.checks, Check("assumed", "ok", _assumptions(run.sensor, setup, described(given)))], None
    if run.has_unread_results:
        checks.append(
            Check("vendor", "warning", "the vendor's results are left out, since their headings are not known")
        )
    if run.drift:
        try:
            drift = replace(table, load=partial(run.table, table.source, drift=True))
            baseline = x_and_y(drift.read((TIME, RISE), given).columns)
        except InputError as error:
            checks.append(Check("baseline", "warning", f"the drift is unknown: {error}"))
    conditions = {"temperature": run.temperature} if run.temperature else {}
    if given.tcr and run.tcr:
        # The resistance is what was measured.
        curve = replace(curve, values=curve.values * run.tcr / given.tcr)
        baseline = baseline and (baseline[0], baseline[1] * run.tcr / given.tcr)
    power = None if run.power is None else setup.power * run.power[: len(curve.times)]
    if power is not None and (on := curve.times > 0).any():
        setup = replace(setup, power=float(power[on].mean()))
    if power is not None and run.reference_resistance is None:
        checks.append(Check("leads", "warning", "the batch does not give the leads' resistance, so none is taken off"))
    return as_transient(replace(curve, checks=checks, conditions=conditions), baseline, power), setup


def require_described(tables: list[Exported]) -> None:
    """One set of flags cannot describe many runs."""
    if len(tables) > 1 and not any("power" in table.known for table in tables):
        raise InputError(
            f"{tables[0].source} has {len(tables)} runs ({_listed([table.name for table in tables])}) and does not say "
            "how they were measured; choose one with --run, and give its --power and --sensor"
        )


def _feedback(run: ExportedRun, given: Fit) -> dict[str, float]:
    """The fields of a `Setup` for a sensor at constant voltage through Rs, read with one coefficient."""
    if given.power_coefficient is not None or not run.tcr:
        return {}
    linear, quadratic = _NICKEL
    celsius = run.temperature - ZERO_CELSIUS if run.temperature else 20.0
    found = {"curvature": quadratic / (linear + 2 * quadratic * celsius)}
    if run.power is None:
        if not (run.reference_resistance and run.resistance):
            return {}
        series = run.reference_resistance + (run.lead_resistance or 0.0)
        found["power_coefficient"] = (given.tcr or run.tcr) * (series - run.resistance) / (series + run.resistance)
    return found


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)


def _sensor(label: str, radius: float | None) -> dict[str, Any]:
    """The fields of a `Setup`, from a label such as "Kapton 5501" and the radius that the workbook gives."""
    known = catalogue()
    sensor = next((known[number] for number in re.findall(r"\d{4}", label) if number in known), None)
    if radius and not (sensor and abs(sensor["radius"] / radius - 1) < _SAME_SENSOR):
        alike = [other["rings"] for other in known.values() if abs(other["radius"] / radius - 1) < _SAME_RINGS]
        sensor = {"rings": alike[0] if alike else min(max(round(radius / _PITCH), 3), 16), "rings_assumed": True}
    film = next((values for name, values in _FILMS.items() if name in label.lower()), {})
    return (sensor or {}) | ({"radius": radius} if radius else {}) | film


def _assumptions(label: str, setup: Setup, given: dict[str, Any]) -> str:
    film = f"{setup.film_conductivity:g} W/(m K) and {setup.film_heat_capacity / 1e6:g} MJ/(m³ K)"
    parts = {
        "rings": f"{setup.rings} rings" if setup.rings_assumed else "",
        "film": f"{setup.film * 1e6:.3g} µm of insulation",
        "film_conductivity": f"{film} for it",
        "metal": f"{setup.metal * 1e6:.3g} µm of nickel",
    }
    assumed = [words for name, words in parts.items() if words and name not in given]
    return f"{label or 'the sensor'}: " + (f"assumed {', '.join(assumed)}" if assumed else "nothing was assumed")
