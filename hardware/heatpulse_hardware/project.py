"""KiCad's project, rules and schematic for the main board, written from the netlist. Run it after changing that."""

import json
import uuid
from itertools import groupby
from pathlib import Path

from heatpulse_hardware.circuit import Circuit, Component
from heatpulse_hardware.netlist import CROSSING, ISLANDS, SUPPLIED, main_board
from heatpulse_hardware.parts import Part

FOLDER = Path(__file__).parent.parent / "board"
# In millimetres.
ISOLATION_GAP = 2.5
_GRID, _PAGE_HEIGHT, _COLUMN = 2.54, 400, 101.6
# It tells KiCad's own electrical check that a net has a supply.
_FLAG = Part("", "", "PWR_FLAG", "", 0.0, "pwr", gives_power="pwr")
_FONT = "(effects (font (size 1.27 1.27)){})"


def identity(name: str) -> str:
    """The same name always gives the same UUID, which ties a footprint to its symbol."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"heatpulse {name}"))


def settings(width: float, clearance: float, edge: float, classes: dict[str, str]) -> str:
    """A project file in which every check is an error or a warning. `classes` gives each net class's nets."""
    common = {"clearance": clearance, "track_width": width, "via_diameter": 0.6, "via_drill": 0.3}
    rules = {"min_clearance": clearance, "min_track_width": width, "min_copper_edge_clearance": edge}
    rules |= {"min_via_diameter": 0.6, "min_through_hole_diameter": 0.3, "min_via_annular_width": 0.15}
    rules |= {"min_hole_clearance": 0.25, "min_hole_to_hole": 0.25}
    severities = dict.fromkeys(("missing_courtyard", "npth_inside_courtyard", "pth_inside_courtyard"), "warning")
    project = {
        "board": {"design_settings": {"meta": {"version": 2}, "rules": rules, "rule_severities": severities}},
        "meta": {"version": 1},
        "net_settings": {
            "meta": {"version": 2},
            "classes": [
                {"name": "Default", **common},
                *({"name": name, **common, "nets": nets.split()} for name, nets in classes.items()),
            ],
        },
    }
    return json.dumps(project, indent=2) + "\n"


def _isolation_rules() -> str:
    return "(version 1)\n" + "".join(
        f'(rule "{name} is isolated"\n  (constraint clearance (min {ISOLATION_GAP}mm))\n'
        f"  (condition \"A.NetClass == '{name}' && B.NetClass != '{name}' && B.NetClass != 'Crossing'"
        " && B.NetName != ''\"))\n"
        for name in ISLANDS
    )


def _pin_places(part: Part) -> dict[str, tuple[float, float, int]]:
    """Each pin's end and direction, from the symbol's middle and with y up. They run round it, as on the package."""
    count = len(part.pin_names)
    rows, reach = (count + 1) // 2, _GRID * (2 if _is_plain(part) else 5)
    return {
        number: (-reach, -_GRID * index, 0) if index < rows else (reach, -_GRID * (count - 1 - index), 180)
        for index, number in enumerate(part.pin_names)
    }


def _is_plain(part: Part) -> bool:
    return part.pins == "1 2"


def _symbol_name(component: Component) -> str:
    part = component.part
    if _is_plain(part):
        return component.reference[0]
    # Connectors of one kind differ in the names of their pins.
    name = f"{part.value} {part.pins}" if component.reference[0] in "JH" else part.value
    return "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name)


def _symbol(component: Component, library: str) -> str:
    part, name = component.part, _symbol_name(component)
    stroke = "(stroke (width 0.254) (type default) (color 0 0 0 0))"
    if name == "C":
        lines = ["-0.6 -1.5) (xy -0.6 1.5", "0.6 -1.5) (xy 0.6 1.5", "-2.54 0) (xy -0.6 0", "0.6 0) (xy 2.54 0"]
        body = " ".join(f"(polyline (pts (xy {line})) {stroke} (fill (type none)))" for line in lines)
    else:
        half, top = (_GRID, 1) if _is_plain(part) else (4 * _GRID, _GRID)
        bottom = -top - _GRID * max((len(part.pin_names) - 1) // 2, 0)
        body = f"(rectangle (start {-half:g} {top:g}) (end {half:g} {bottom:g}) {stroke} (fill (type background)))"
    font = _FONT.format("")
    pins = "".join(
        f"\n      (pin {part.role(part.pin_names[number])} line (at {x:g} {y + 0:g} {angle}) (length {_GRID})"
        f' (name "{part.pin_names[number]}" {font}) (number "{number}" {font}))'
        for number, (x, y, angle) in _pin_places(part).items()
    )
    hidden = "(pin_numbers hide) (pin_names hide) " if _is_plain(part) else ""
    return (
        f'  (symbol "{library}{name}" {hidden}(in_bom yes) (on_board yes)\n'
        f'    (property "Reference" "{component.reference.rstrip("0123456789")}" (id 0) (at 0 6.35 0) {font})\n'
        f'    (property "Value" "{name}" (id 1) (at 0 3.81 0) {font})\n'
        f'    (symbol "{name}_1_1" {body}{pins}))\n'
    )


def _symbols(circuit: Circuit, library: str = "") -> str:
    return "".join({_symbol_name(component): _symbol(component, library) for component in circuit}.values())


def _placed(component: Component, x: float, y: float) -> str:
    part, reference = component.part, component.reference
    above = y - (2.54 if _is_plain(part) else 3.81)
    fields = [("Reference", reference, " (justify right)", -1), ("Value", part.value, " (justify left)", 0)]
    fields += [
        ("Footprint", part.footprint, " hide", 0),
        ("Datasheet", "", " hide", 0),
        ("MPN", part.number, " hide", 0),
    ]
    text = f'  (symbol (lib_id "heatpulse:{_symbol_name(component)}") (at {x:.2f} {y:.2f} 0) (unit 1)'
    text += f" (in_bom yes) (on_board yes) (uuid {identity(reference)})"
    for index, (key, value, style, shift) in enumerate(fields):
        text += (
            f'\n    (property "{key}" "{value}" (id {index}) (at {x + shift:.2f} {above:.2f} 0) {_FONT.format(style)})'
        )
    text += ")\n"
    for number, (dx, dy, angle) in _pin_places(part).items():
        at, tag = f"{x + dx:.2f} {y - dy:.2f}", f"(uuid {identity(f'{reference} {number}')})"
        if net := component.pads[number]:
            font = _FONT.format(f" (justify {'left' if angle else 'right'})")
            text += f'  (global_label "{net}" (shape passive) (at {at} {180 - angle}) {font} {tag})\n'
        elif part.pin_names[number] != "NC":
            text += f"  (no_connect (at {at}) {tag})\n"
    return text


def schematic(circuit: Circuit) -> str:
    """Every part, block by block, with a label on each pin."""
    body, x, y = "", 55.88, 25.4
    for block, group in groupby(circuit, lambda component: component.block):
        for index, component in enumerate(group):
            height = _GRID * (3 if _is_plain(component.part) else (len(component.part.pin_names) + 1) // 2 + 4)
            if y + height + 12.7 * (index == 0) > _PAGE_HEIGHT:
                x, y = x + _COLUMN, 25.4
            if index == 0:
                font = "(effects (font (size 3 3) bold))"
                body += f'  (text "{block}" (at {x:.2f} {y + 2.54:.2f} 0) {font} (uuid {identity(block)}))\n'
                y += 12.7
            body += _placed(component, x, y + (0 if _is_plain(component.part) else _GRID))
            y += height
    instances = "".join(
        f'    (path "/{identity(part.reference)}" (reference "{part.reference}") (unit 1)'
        f' (value "{part.part.value}") (footprint "{part.part.footprint}"))\n'
        for part in circuit
    )
    return (
        f'(kicad_sch (version 20211123) (generator heatpulse) (uuid {identity("sheet")}) (paper "A1")\n'
        '  (title_block (title "heatpulse main board") (comment 1 "Written from netlist.py. Make changes there."))\n'
        f"  (lib_symbols\n{_symbols(circuit, 'heatpulse:')}  )\n{body}"
        f'  (sheet_instances (path "/" (page "1")))\n  (symbol_instances\n{instances}  )\n)\n'
    )


def files(circuit: Circuit) -> dict[str, str]:
    """Their text, by name."""
    circuit = Circuit(dict(circuit.components), "supplied through passive parts")
    for number, net in enumerate(SUPPLIED.split(), 1):
        circuit.add(f"#FLG{number}", _FLAG, {"pwr": net})
    library = (
        '({}_lib_table (lib (name "heatpulse") (type "KiCad") (uri "${{KIPRJMOD}}/{}") (options "") (descr "")))\n'
    )
    return {
        "heatpulse.kicad_pro": settings(0.2, 0.15, 0.5, ISLANDS | {"Crossing": CROSSING}),
        "heatpulse.kicad_dru": _isolation_rules(),
        "heatpulse.kicad_sch": schematic(circuit),
        "heatpulse.kicad_sym": f"(kicad_symbol_lib (version 20211014) (generator heatpulse)\n{_symbols(circuit)})\n",
        "sym-lib-table": library.format("sym", "heatpulse.kicad_sym"),
        "fp-lib-table": library.format("fp", "heatpulse.pretty"),
    }


if __name__ == "__main__":
    for name, text in files(main_board()).items():
        (FOLDER / name).write_text(text, "utf-8")
