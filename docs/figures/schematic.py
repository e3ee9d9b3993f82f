"""Draws the manual's schematics, and rewrites its table of pins, from the netlist."""

import re
import sys
from pathlib import Path

from schemdraw import elements

DOCS = Path(__file__).parent.parent
sys.path.insert(0, str(DOCS.parent / "hardware"))

from heatpulse_hardware.circuit import Circuit  # noqa: E402
from heatpulse_hardware.netlist import main_board  # noqa: E402
from heatpulse_hardware.sheet import Sheet  # noqa: E402


def pin_table() -> str:
    circuit = main_board()
    by_net, rows = circuit.pins_by_net(), ["| Pin | Signal | Wired to |", "|---|---|---|"]
    for owner, pattern in (("A1", r"GP\d+"), ("U15", r"P\d")):
        for pin, net in circuit[owner].nets.items():
            if net and re.fullmatch(pattern, pin):
                ends = [
                    f"{other.reference} {other.name or other.part.value} {end}"
                    for other, end in by_net[net]
                    if other.reference != owner and not other.reference.startswith("R")
                ]
                rows.append(f"| {pin} | `{net.lower()}` | {'; '.join(ends)} |")
    return "\n".join(rows) + "\n"


def front_end(circuit: Circuit) -> Sheet:
    sheet = Sheet(circuit)
    filters = {part.nets["1"]: part.nets["2"] for part in circuit if part.block == "inputs" and "1" in part.nets}

    def tap(point: tuple[float, float], net: str, dx: float = -0.6) -> None:
        sheet.net(point, net, dx, f" → {filters[net]}")

    for socket, pins, top in (("J1", "F+ S+ S- F-", 16), ("J2", "I+ S+ S- I-", 8)):
        points = ((0, top + 1.5), (2, top), (2, top - 4), (0, top - 5.5))
        for pin, point in zip(pins.split(), points, strict=True):
            sheet.contact(socket, pin, point)
        for start, end in ((points[0], (0, top)), ((0, top), points[1]), ((0, top - 4), points[2])):
            sheet.symbol(elements.Line, start, end)
        sheet.symbol(elements.Line, (0, top - 4), points[3])
    sheet.symbol(elements.ResistorIEC, (0, 16), (0, 12))
    sheet.symbol(elements.Thermistor, (0, 8), (0, 4))
    sheet.text((-0.7, 14), "reference,\nplugged in", "right")
    sheet.text((-0.7, 6), "sensor", "right")
    sheet.net((0, 17.5), "DRIVE", 0.8)
    sheet.wire((0, 10.5), (0, 9.5))

    for index, reference in enumerate(("R5", "R6", "R11", "R12", "R7", "R8")):
        sheet.part(reference, (6, 16 - 2 * index), (6, 14 - 2 * index))
    for y, net in ((14, "CURRENT_TAP"), (10, "LINK"), (6, "SENSOR_TAP")):
        tap((6, y), net)
    sheet.wire((2, 16), (6, 16), (14, 16), (19, 16))
    sheet.wire((2, 12), (4, 12), (6, 12), (9.5, 12))
    sheet.wire((4, 12), (4, 11.3))
    tap((4, 11.3), "A", -0.2)
    sheet.part("R13", (9.5, 12), (12, 12))
    sheet.net((12, 12), "GND", 0.2)
    sheet.wire((2, 8), (6, 8))
    tap((6, 8), "HIGH", 3)
    sheet.wire((2, 4), (6, 4), (14, 4))
    sheet.part("R9", (14, 16), (14, 10))
    sheet.part("R10", (14, 10), (14, 4))
    tap((14, 10), "RATIO")
    for index, reference in enumerate(("R1", "R2", "R3", "R4")):
        sheet.part(reference, (19, 16 - 3.5 * index), (19, 12.5 - 3.5 * index))
    for y, net in ((12.5, "UPPER_TAP"), (9, "MIDDLE"), (5.5, "LOWER_TAP")):
        tap((19, y), net, 0.6)
    sheet.wire((19, 2), (6, 2), (0, 2))
    sheet.wire((0, 2.5), (0, 2), (0, 0))
    sheet.part("R40", (6, 2), (6, 0))
    for reference, x, gate in (("Q1", 0, "HEAT_GATE"), ("Q2", 6, "MON_GATE")):
        fet = elements.NFet(bulk=False).right().reverse().anchor("drain").at((x, 0))
        pins = sheet.device(reference, fet, {"G": "gate", "D": "drain", "S": "source"})
        sheet.net(pins["G"], gate, -0.2)
        sheet.net(pins["S"], "RETURN", 0.6)
        sheet.title(reference, (x + 0.3, -0.6))

    sheet.text((-3, -2.7), "Each tap reaches its input through 499 Ω, with 1 nF across each channel's pair.", "left")
    inputs = " ".join(f"AIN{name}" for name in (*range(10), "COM"))
    sheet.chip("U1", (0, -4), inputs, "SCLK DIN DOUT CS DRDY AVDD AVSS DVDD DGND", 3.6)
    sheet.chip("U2", (11, -4), "IN GND", "OUT")
    sheet.chip("U3", (11, -7.5), "VIN GND", "OUT+ OUT-")
    sheet.text((12.5, -9.8), "±2.5 V, so that mid-supply is GND")
    sheet.chip("J3", (19, -4), "+ - SCR", "", 1.6)
    return sheet


def drive(circuit: Circuit) -> Sheet:
    sheet = Sheet(circuit)
    sheet.contact("J4", "+", (0, 15))
    sheet.contact("J4", "-", (0, 12.5))
    sheet.part("F1", (0, 15), (2.5, 15))
    sheet.part("D3", (2.5, 15), (5, 15))
    sheet.part("C22", (5, 15), (5, 12.5))
    sheet.wire((0, 12.5), (5, 12.5))
    sheet.net((5, 15), "V15", 1)
    sheet.net((5, 12.5), "RETURN", 1)
    sheet.chip("K1", (11, 15), "A K", "D1 D2", 2.4)
    sheet.chip("U5", (18.5, 15), "VI GND", "VO", 2.4)

    sheet.net((0, 9), "DAC")
    sheet.part("R33", (0, 9), (2.5, 9))
    sheet.part("C26", (2.5, 9), (2.5, 6.5))
    amplifier = elements.Opamp().right().flip().anchor("in2").at((6, 9))
    pins = sheet.device("U4", amplifier, {"+": "in2", "-": "in1", "OUT": "out"})
    sheet.text((7, 10.2), "U4 OPA192, on RAIL and RETURN")
    sheet.wire((2.5, 9), pins["+"])
    y = pins["OUT"][1]
    sheet.wire(pins["OUT"], (9, y))
    sheet.part("R36", (9, y), (13, y))
    sheet.part("C28", (9, y), (9, 3))
    sheet.wire(pins["-"], (5.3, pins["-"][1]), (5.3, 3), (9, 3))
    sheet.part("R34", (13, 3), (9, 3))
    sheet.part("R35", (5.3, 3), (5.3, 1))
    anchors = {"B": "base", "C": "collector", "E": "emitter"}
    follower = sheet.device("Q3", elements.BjtNpn(circle=True).right().anchor("base").at((17, y)), anchors)
    sheet.wire((13, y), follower["B"])
    sheet.net(follower["C"], "RAIL", 0.7)
    x = follower["E"][0]
    sheet.title("Q3", (x + 0.5, y))
    limiter = elements.BjtNpn(circle=True).right().reverse().anchor("collector").at((13, 6.5))
    limit = sheet.device("Q4", limiter, anchors)
    sheet.title("Q4", (12.4, 5), "right")
    sheet.wire((13, y), limit["C"])
    sheet.wire(follower["E"], (x, limit["B"][1]))
    sheet.part("R38", (x, limit["B"][1]), limit["B"])
    sheet.part("R37", (x, limit["B"][1]), (x, 3))
    sheet.wire(limit["E"], (13, 3), (x, 3))
    sheet.net((x, 3), "DRIVE", 2)
    sheet.part("R39", (x, 3), (x, 1))
    sheet.wire((2.5, 6.5), (2.5, 1), (5.3, 1), (x, 1))
    sheet.net((2.5, 1), "RETURN")

    sheet.chip("U8", (0, -1), "VCC2 GND2 SDA2 SCL2", "VCC1 GND1 SDA1 SCL1")
    sheet.chip("U6", (9, -1), "VDD GND SDA SCL", "VOUT")
    sheet.chip("U7", (17.5, -1), "VDD VSS SDA SCL", "AIN", 2.4)
    return sheet


def interlock(circuit: Circuit) -> Sheet:
    sheet = Sheet(circuit)

    def resistor(reference: str, x: float, y: float) -> None:
        sheet.part(reference, (x, y), (x + 2, y))
        for point, net, dx in zip(((x, y), (x + 2, y)), circuit[reference].nets.values(), (-0.1, 0.1), strict=True):
            sheet.net(point, net or "", dx)

    sheet.text((-3, 1.5), "The first cut-offs", "left")
    sheet.chip("U10", (0, 0), "B", "Q", 2)
    sheet.chip("U12", (7.5, 0), "1A 1B 2A 2B 3A 3B", "1Y 2Y 3Y", 2)
    sheet.chip("U9", (15, 0), "INA INB", "OUTA OUTB")
    resistor("R41", 22.5, -0.6)
    sheet.text((23.5, -1.4), "to Q1, under the bridge")
    resistor("R57", 15, -4)
    sheet.chip("K2", (22.5, -3.2), "A K", "D1 D2", 2)
    sheet.text((-3, -5.5), "The second cut-offs", "left")
    sheet.chip("U11", (0, -7), "B", "Q", 2)
    resistor("R53", 7.5, -7.6)
    sheet.chip("K1", (15, -7), "A K", "D1 D2", 2)
    resistor("R58", 7.5, -10.6)
    sheet.chip("K3", (17, -10), "A K", "D1 D2", 2)
    sheet.text((-3, -12.5), "The proofs, which the expander reads", "left")
    sheet.chip("D4", (0, -14), "A1 A2", "K", 2)
    sheet.chip("U13", (10, -14), "L1 L2", "C E", 2)
    sheet.chip("U14", (19.5, -14), "L1 L2", "C E", 2)
    resistor("R55", 10, -17.5)
    resistor("R59", 19.5, -17.5)
    return sheet


DRAWINGS = {"front-end": front_end, "drive": drive, "interlock": interlock}

if __name__ == "__main__":
    for file_name, draw in DRAWINGS.items():
        (DOCS / "figures" / f"{file_name}.svg").write_bytes(draw(main_board()).svg())
    page = DOCS / "hardware.md"
    page.write_text(re.sub(r"\| Pin \| Signal .*\n(\|.*\n)*", pin_table(), page.read_text("utf-8")), "utf-8")
