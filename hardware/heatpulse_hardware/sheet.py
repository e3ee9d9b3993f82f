"""A schematic drawn by coordinates, which can say whether its wires are the netlist's."""

from itertools import pairwise

import schemdraw
from schemdraw import elements

from heatpulse_hardware.circuit import Circuit

Point = tuple[float, float]
_SYMBOLS = {"R": elements.ResistorIEC, "C": elements.Capacitor, "F": elements.Fuse, "D": elements.Schottky}
_ROW = 0.6


def _rounded(point: Point) -> Point:
    return round(point[0], 3), round(point[1], 3)


class Sheet:
    """Nets with the same name are joined. A wire joins only what lies at its corners and ends."""

    def __init__(self, circuit: Circuit) -> None:
        self.drawing = schemdraw.Drawing(canvas="svg", show=False, fontsize=11, lw=1.3, bgcolor="white")
        self._circuit = circuit
        self._pins: dict[tuple[str, str], Point] = {}
        self._labels: list[tuple[Point, str]] = []
        self._wires: list[tuple[Point, Point]] = []

    def text(self, point: Point, words: str, align: str = "center", color: str = "black") -> None:
        self.drawing.add(elements.Label().right().at(point).label(words, halign=align, valign="center", color=color))  # pyright: ignore[reportArgumentType]

    def symbol(self, kind: type[elements.Element2Term], start: Point, end: Point, label: str = "") -> None:
        """Draws something that is not on the board."""
        self.drawing.add(kind().endpoints(start, end))
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        if start[0] == end[0]:
            self.text((middle[0] + 0.45, middle[1]), label, "left")
        else:
            self.text((middle[0], middle[1] + 0.8), label)

    def part(self, reference: str, start: Point, end: Point) -> None:
        """A part with two pins: its first, or its anode, at `start`."""
        component = self._circuit[reference]
        name = "" if " " in component.name else component.name
        self.symbol(_SYMBOLS[reference[0]], start, end, f"{reference} {name}\n{component.part.value}")
        for pin, point in zip(component.nets, (start, end), strict=True):
            self._pins[reference, pin] = _rounded(point)

    def device(self, reference: str, element: elements.Element, anchors: dict[str, str]) -> dict[str, Point]:
        """`anchors` gives the element's anchor for each pin. Returns where the pins are."""
        placed = self.drawing.add(element).absanchors
        points = {pin: _rounded(placed[anchor]) for pin, anchor in anchors.items()}
        self._pins |= {(reference, pin): point for pin, point in points.items()}
        return points

    def title(self, reference: str, point: Point, align: str = "left") -> None:
        self.text(point, f"{reference} {self._circuit[reference].part.value}", align)

    def contact(self, reference: str, pin: str, point: Point) -> None:
        self.drawing.add(elements.Dot(open=True, radius=0.12).at(point).zorder(5))
        self.text((point[0] - 0.2, point[1] + 0.3), f"{reference} {pin}", "right")
        self._pins[reference, pin] = _rounded(point)

    def wire(self, *points: Point) -> None:
        for start, end in pairwise(points):
            self.drawing.add(elements.Line().endpoints(start, end))
            self._wires.append((_rounded(start), _rounded(end)))

    def net(self, point: Point, name: str, dx: float = -0.6, note: str = "") -> None:
        end = (point[0] + dx, point[1])
        self.wire(point, end)
        self.text((end[0] + (0.1 if dx > 0 else -0.1), end[1]), name + note, "left" if dx > 0 else "right", "navy")
        self._labels.append((_rounded(point), name))

    def chip(self, reference: str, corner: Point, left: str, right: str, width: float = 3.0) -> None:
        """A box from its top left corner, with the netlist's net on each of the named pins."""
        x, y = corner
        bottom = y - _ROW * (max(len(left.split()), len(right.split())) + 1)
        for start, end in pairwise([(x, y), (x + width, y), (x + width, bottom), (x, bottom), (x, y)]):
            self.drawing.add(elements.Line().endpoints(start, end))
        self.title(reference, (x + width / 2, y + 0.35), "center")
        for pins, edge, side in ((left, x, -1), (right, x + width, 1)):
            for row, pin in enumerate(pins.split(), 1):
                point = (edge, y - _ROW * row)
                self.text((edge - 0.15 * side, point[1]), pin, "left" if side < 0 else "right")
                self.net(point, self._circuit[reference].nets[pin] or "", 0.4 * side)
                self._pins[reference, pin] = _rounded(point)

    def svg(self) -> bytes:
        """With a dot wherever three things meet."""
        ends = [point for wire in self._wires for point in wire] + list(self._pins.values())
        for point in sorted({point for point in ends if ends.count(point) > 2}):
            self.drawing.add(elements.Dot().at(point))
        return self.drawing.get_imagedata("svg")

    def mistakes(self) -> list[str]:
        """Wires that join different nets, and pins that the drawing does not join to the rest of their net."""
        groups = [{point} for point in self._pins.values()]
        for wire in self._wires:
            touched = [group for group in groups if not group.isdisjoint(wire)]
            groups = [group for group in groups if group not in touched] + [set(wire).union(*touched)]
        by_net, found = self._circuit.pins_by_net(), []
        for group in groups:
            pins = [pin for pin, point in self._pins.items() if point in group]
            labels = {name for point, name in self._labels if point in group}
            nets = labels | {self._circuit[reference].nets[pin] or "" for reference, pin in pins}
            if len(nets) != 1:
                found.append(f"the drawing joins {' and '.join(sorted(nets))}")
            elif not labels and len(pins) < len(by_net[net := nets.pop()]):
                found.append(f"the drawing leaves part of {net} out")
        return found
