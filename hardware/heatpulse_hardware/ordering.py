"""The parts list."""

import csv
from pathlib import Path

from heatpulse_hardware.circuit import Circuit
from heatpulse_hardware.parts import LOOSE, Part
from heatpulse_hardware.spiral import Spiral

_COLUMNS = (
    "Designator", "Quantity", "Value", "Manufacturer", "MPN", "Footprint", "What matters", "Alternative",
    "Number confirmed", "Pins checked against", "Estimated USD each",
)  # fmt: skip


def lines(circuit: Circuit) -> list[tuple[str, int, Part]]:
    """Where each part goes, and how many are needed. Holes and test points are not bought."""
    users: dict[str, list[str]] = {}
    for component in circuit:
        if component.part.number:
            users.setdefault(component.part.number, []).append(component.reference)
    fitted = [(",".join(references), len(references), circuit[references[0]].part) for references in users.values()]
    return fitted + [(purpose, count, part) for count, part, purpose in LOOSE]


def cost(circuit: Circuit) -> float:
    """An estimate, in US dollars, without the boards themselves."""
    return sum(count * part.price for _, count, part in lines(circuit))


def write_parts(circuit: Circuit, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(_COLUMNS)
        for where, count, part in lines(circuit):
            checked = f"KiCad's symbol {part.symbol}" if part.symbol else part.pins_from
            ordered = (part.value, part.maker, part.number, part.footprint.partition(":")[2] or "off the board")
            notes = (part.matters, part.alternative, "yes" if part.confirmed else "no", checked, f"{part.price:.2f}")
            table.writerow((where, count, *ordered, *notes))


def write_sensor_parts(spiral: Spiral, path: Path) -> None:
    """What to ask the fab for. Nothing is mounted on it."""
    rows = [
        ("Item", "Specification"),
        ("Circuit", "Polyimide flex, one layer, no holes, no stiffener"),
        ("Base", "25 µm polyimide, without adhesive"),
        ("Copper", f"{spiral.metal * 1e3:g} µm, not plated up; track and gap {spiral.pitch / 2:g} mm"),
        ("Cover", "12.5 µm polyimide on 15 µm of adhesive, open at the mask layer's pads"),
        ("Finish", "OSP, on the pads alone"),
        (
            "Electrical test",
            f"None: the pads are joined. S+ to S- should be about {spiral.resistance(spiral.heater()):.1f} Ω",
        ),
        ("Cable", "Up to 1 m of two screened twisted pairs, copper, 0.25 mm² or more"),
    ]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
