"""Draws the reference circuit, and rewrites the pin table, from the board description."""

import re
from itertools import pairwise
from pathlib import Path

import schemdraw
from schemdraw import elements, logic

from heatpulse_protocol.board import BOARD

DOCS = Path(__file__).parent.parent
PINS, OHMS = BOARD["pins"], BOARD["resistors"]
_WIRED_TO = {
    "spi_sck": "SCLK of the ADS1263 and of each MAX31856",
    "spi_mosi": "DIN, and each SDI",
    "spi_miso": "DOUT, and each SDO",
    "converter_select": "The ADS1263's CS, with 10 kΩ to 3.3 V",
    "converter_ready": "The ADS1263's DRDY",
    "heater": "U7a, with 4.7 kΩ to ground",
    "monitor": "U7b, with 4.7 kΩ to ground",
    "auxiliary": "U7c, with 4.7 kΩ to ground",
    "keepalive": "Input B of U6, with 4.7 kΩ to ground",
    "i2c_sda": "SDA2 of U5 and the display's SDA, with 4.7 kΩ to 3.3 V",
    "i2c_scl": "SCL2 of U5 and the display's SCL, with 4.7 kΩ to 3.3 V",
    "telemetry": "A radio's or the vehicle's RX, at 3.3 V",
    "card_sck": "The SD card's CLK",
    "card_mosi": "The card's CMD",
    "card_miso": "The card's DAT0, with 10 kΩ to 3.3 V",
    "card_select": "The card's DAT3, with 10 kΩ to 3.3 V",
    "trigger": "The vehicle's signal, through an optocoupler, with 4.7 kΩ to its idle level",
    "stage_step": "A stepper driver's STEP",
    "stage_direction": "A stepper driver's DIR",
}
for _name in BOARD["thermocouples"]:
    _WIRED_TO[_name + "_select"] = "That MAX31856's CS, with 10 kΩ to 3.3 V"
    _WIRED_TO[_name + "_ready"] = "That MAX31856's DRDY"

Point = tuple[float, float]


def pin_table() -> str:
    rows = [
        f"| GP{pin} | `{name}` | {_WIRED_TO[name]} |" for name, pin in sorted(PINS.items(), key=lambda item: item[1])
    ]
    return "\n".join(["| Pin | Signal | Wired to |", "|---|---|---|", *rows]) + "\n"


class Sheet:
    """Parts placed by their coordinates. Nets with the same name are joined."""

    def __init__(self) -> None:
        self.drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=11, lw=1.3, bgcolor="white")

    def part(self, kind: type[elements.Element2Term], start: Point, end: Point, label: str = "") -> None:
        self.drawing.add(kind().endpoints(start, end))
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        if start[0] == end[0]:
            self.text((middle[0] + 0.45, middle[1]), label, "left")
        else:
            self.text((middle[0], middle[1] + 0.7), label)

    def resistor(self, name: str, start: Point, end: Point) -> None:
        ohms = OHMS[name]
        value = f"{ohms / 1000:g} kΩ" if ohms >= 1000 else f"{ohms:g} Ω"
        self.part(elements.ResistorIEC, start, end, f"{name}\n{value}")

    def wire(self, *points: Point, dots: bool = False) -> None:
        for start, end in pairwise(points):
            self.drawing.add(elements.Line().endpoints(start, end))
        if dots:
            self.dots(*points)

    def dots(self, *points: Point) -> None:
        for point in points:
            self.drawing.add(elements.Dot().at(point))

    def net(self, point: Point, name: str, dx: float = -0.7) -> None:
        end = (point[0] + dx, point[1])
        self.wire(point, end)
        self.text((end[0] + (0.1 if dx > 0 else -0.1), end[1]), name, "left" if dx > 0 else "right", "navy")

    def text(self, point: Point, words: str, align: str = "center", color: str = "black") -> None:
        self.drawing.add(elements.Label().right().at(point).label(words, halign=align, valign="center", color=color))  # pyright: ignore[reportArgumentType]

    def chip(self, corner: Point, name: str, left: dict[str, str], right: dict[str, str], width: float = 3.4) -> None:
        """A box from its top left corner, with a net on each named pin."""
        x, y = corner
        bottom = y - 0.6 * (max(len(left), len(right)) + 1)
        self.wire((x, y), (x + width, y), (x + width, bottom), (x, bottom), (x, y))
        self.text((x + width / 2, y + 0.35), name)
        for pins, edge, side in ((left, x, -1), (right, x + width, 1)):
            for row, (pin, net) in enumerate(pins.items(), 1):
                self.text((edge - 0.15 * side, y - 0.6 * row), pin, "left" if side < 0 else "right")
                self.net((edge, y - 0.6 * row), net, 0.5 * side)

    def switch(self, drain: Point, name: str, gate: str) -> Point:
        fet = self.drawing.add(elements.NFet(bulk=False).right().reverse().anchor("drain").at(drain))
        self.net(fet.absanchors["gate"], gate, -0.3)
        self.text((drain[0] + 0.2, drain[1] - 0.75), name, "left")
        return fet.absanchors["source"]


def gp(name: str) -> str:
    return f"GP{PINS[name]}"


def front_end() -> Sheet:
    sheet = Sheet()
    sheet.net((0, 12), "DRIVE")
    sheet.wire((0, 12), (6, 12), (11, 12))
    for index, name in enumerate(("upper_outer", "upper_inner", "lower_inner", "lower_outer")):
        sheet.resistor(name, (0, 12 - 3 * index), (0, 9 - 3 * index))
    for y, name in ((9, "AIN2"), (6, "AIN1, AINCOM"), (3, "AIN3")):
        sheet.net((0, y), name)
    sheet.resistor("reference", (6, 12), (6, 8))
    sheet.resistor("current_drop", (11, 12), (11, 10))
    sheet.resistor("current_tap", (11, 10), (11, 8))
    sheet.wire((6, 8), (11, 8))
    sheet.part(elements.ResistorIEC, (6, 8), (6, 6), "lead I+")
    sheet.part(elements.Thermistor, (6, 6), (6, 2), "  sensor")
    sheet.part(elements.ResistorIEC, (6, 2), (6, 0), "lead I−")
    sheet.resistor("sensor_tap", (11, 6), (11, 4))
    sheet.resistor("sensor_drop", (11, 4), (11, 2))
    for y, name in ((6, "lead S+"), (2, "lead S−")):
        sheet.wire((6, y), (11, y))
        sheet.text((8.8, y - 0.3), name)
    for y, name in ((10, "AIN6"), (8, "AIN5"), (6, "AIN0"), (4, "AIN4")):
        sheet.net((11, y), name, 0.9)
    sheet.wire((0, 0), (6, 0), (11, 0))
    sheet.wire((6, 0), (6, -2.2))
    sheet.resistor("series", (11, 0), (11, -2.2))
    sources = sheet.switch((6, -2.2), "Q1", "HEAT"), sheet.switch((11, -2.2), "Q2", "MON")
    sheet.wire(sources[0], (6, -4.2))
    sheet.wire(sources[1], (11, -4.2), (0, -4.2))
    sheet.net((0, -4.2), "RETURN")
    sheet.dots((0, 12), (6, 12), (0, 9), (0, 6), (0, 3), (6, 8), (6, 6), (6, 2), (6, 0), (6, -4.2))
    sheet.dots((11, 10), (11, 8), (11, 6), (11, 4))

    inputs = {f"AIN{n}": f"AIN{n} *" for n in range(7)} | {
        "AIN8": "EMF+ *",
        "AIN9": "EMF−, AINCOM *",
        "AINCOM": "AINCOM",
    }
    inputs |= {"REFOUT": "1 µF to GND", "CAPP, CAPN": "4.7 nF between", "BYPASS": "1 µF to GND"}
    digital = {"SCLK": gp("spi_sck"), "DIN": gp("spi_mosi"), "DOUT": gp("spi_miso"), "CS": gp("converter_select")}
    digital |= {"DRDY": gp("converter_ready"), "RESET": "3V3", "START": "GND", "XTAL1": "GND"}
    digital |= {"AVDD": "5V, quiet", "DVDD": "3V3", "AVSS, DGND": "GND"}
    sheet.chip((19, 11.5), "U1 ADS1263", inputs, digital, 5)
    sheet.text((21.5, 2.3), "* through 499 Ω, with 1 nF C0G across each channel's pair")
    bus = {"SCK": gp("spi_sck"), "SDI": gp("spi_mosi"), "SDO": gp("spi_miso")}
    for pin, signal in (("CS", "_select"), ("DRDY", "_ready")):
        bus[pin] = ", ".join(gp(name + signal) for name in BOARD["thermocouples"])
    sheet.chip(
        (19, 0.4), "MAX31856, up to three", {"T+": "TC+", "T−, BIAS": "TC−", "AVDD, DVDD": "3V3", "GND": "GND"}, bus, 5
    )
    return sheet


def drive() -> Sheet:
    sheet = Sheet()
    sheet.text((-2.5, 17.3), "Floating side: no part of it touches GND", "left")
    sheet.part(elements.Battery, (-1, 15), (-1, 12.5), "15 V")
    sheet.part(elements.Fuse, (-1, 15), (1.5, 15), "1 A")
    sheet.net((1.5, 15), "15V", 0.3)
    sheet.net((-1, 12.5), "RETURN", 0.7)
    sheet.chip((6, 15.8), "U2 REF5040", {"VIN": "15V", "GND": "RETURN"}, {"OUT": "4V096"}, 2.6)
    sheet.chip((6, 13.2), "U9 regulator", {"IN": "15V", "GND": "RETURN"}, {"OUT": "3V3F"}, 2.6)
    sheet.chip(
        (14, 15.8), "U3 MCP4725", {"VDD": "4V096", "SDA": "SDAF", "SCL": "SCLF", "A0, VSS": "RETURN"}, {"OUT": "DAC"}
    )

    sheet.net((0, 8), "DAC")
    sheet.part(elements.ResistorIEC, (0, 8), (3, 8), "4.7 kΩ")
    sheet.part(elements.Capacitor, (3, 8), (3, 5), "1 µF")
    amplifier = sheet.drawing.add(elements.Opamp().right().flip().anchor("in2").at((6, 8))).absanchors
    sheet.text((7.4, 9), "U4 OPA192, on 15V and RETURN")
    sheet.wire((3, 8), (6, 8))
    x, y = amplifier["out"]
    sheet.part(elements.ResistorIEC, (x + 0.8, y), (x + 3.3, y), "100 Ω")
    sheet.wire((x, y), (x + 0.8, y))
    transistor = sheet.drawing.add(elements.BjtNpn(circle=True).right().anchor("base").at((x + 3.3, y))).absanchors
    sheet.net(transistor["collector"], "15V", 0.7)
    out = (transistor["emitter"][0], 5.0)
    sheet.text((out[0] + 0.5, y), "Q3 TIP120", "left")
    sheet.wire(transistor["emitter"], out)
    sheet.net(out, "DRIVE", 1.5)
    gain = BOARD["drive"]["full_scale"] / 4.096
    sheet.part(elements.ResistorIEC, (x + 0.8, 5), out, f"{10 * (gain - 1):g} kΩ")
    sheet.part(elements.Capacitor, (x + 0.8, y), (x + 0.8, 5), "")
    sheet.text((x + 0.2, 6), "100 pF", "right")
    sheet.wire(amplifier["in1"], (5.3, amplifier["in1"][1]), (5.3, 5), (x + 0.8, 5))
    sheet.part(elements.ResistorIEC, (5.3, 5), (5.3, 3), "10 kΩ")
    sheet.wire((3, 5), (3, 3), (5.3, 3))
    sheet.net((3, 3), "RETURN")
    sheet.dots((3, 8), (x + 0.8, y), (x + 0.8, 5), (5.3, 5), out, (3, 3))

    sheet.text((-2.5, 1.4), "Across the barrier: the Pico's side is on the left", "left")
    pico, floating = {"VCC2": "3V3", "GND2": "GND"}, {"VCC1": "3V3F", "GND1": "RETURN"}
    sheet.chip(
        (0, 0),
        "U5 ISO1540",
        pico | {"SDA2": gp("i2c_sda"), "SCL2": gp("i2c_scl")},
        floating | {"SDA1": "SDAF", "SCL1": "SCLF"},
    )
    pico, floating = {"VCC1": "3V3", "GND1": "GND"}, {"VCC2": "3V3F", "GND2": "RETURN"}
    sheet.chip(
        (11, 0), "U8 ISO7720F", pico | {"INA": "HEAT_EN", "INB": "MON_EN"}, floating | {"OUTA": "HEAT", "OUTB": "MON"}
    )

    sheet.text((-2.5, -4.2), "The interlock, on 3V3 and GND", "left")
    timing = {"Q": "ALIVE", "Rext/Cext": f"{BOARD['drive']['expiry'] * 1000:g} kΩ to 3V3", "Cext": "1 µF to Rext/Cext"}
    sheet.chip((0, -5.6), "U6 74AHC123A", {"B": gp("keepalive"), "A": "GND", "CLR": "3V3"}, timing)
    for row, (name, net) in enumerate((("heater", "HEAT_EN"), ("monitor", "MON_EN"), ("auxiliary", "AUX"))):
        gate = sheet.drawing.add(logic.And().right().at((11.5, -5.2 - 1.5 * row))).absanchors
        sheet.text((12.4, -5.2 - 1.5 * row), "U7" + "abc"[row])
        sheet.net(gate["in1"], gp(name), -0.2)
        sheet.net(gate["in2"], "ALIVE", -0.2)
        sheet.net(gate["out"], net, 0.2)
    return sheet


if __name__ == "__main__":
    for file_name, drawn in (("front-end", front_end()), ("drive", drive())):
        (DOCS / "figures" / f"{file_name}.svg").write_bytes(drawn.drawing.get_imagedata("svg"))
    page = DOCS / "hardware.md"
    page.write_text(re.sub(r"\| Pin \| Signal .*\n(\|.*\n)*", pin_table(), page.read_text("utf-8")), "utf-8")
