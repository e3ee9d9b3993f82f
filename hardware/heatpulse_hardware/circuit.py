"""A circuit as data: parts, and the net on each of their pins."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from heatpulse_hardware.parts import Part


@dataclass(frozen=True)
class Component:
    reference: str
    part: Part
    # By pin name. None marks a pin that is left open on purpose.
    nets: Mapping[str, str | None]
    block: str
    # What it is for. A resistor of the bridge has its name in the board description.
    name: str = ""

    @property
    def pads(self) -> dict[str, str | None]:
        """The net on each pin, by pin number."""
        return {number: self.nets.get(name) for number, name in self.part.pin_names.items()}


@dataclass
class Circuit:
    components: dict[str, Component] = field(default_factory=dict)
    # The block that parts are being added to.
    block: str = ""

    def __iter__(self) -> Iterator[Component]:
        return iter(self.components.values())

    def __getitem__(self, reference: str) -> Component:
        return self.components[reference]

    def add(self, reference: str, part: Part, nets: Mapping[str, str | None], name: str = "") -> None:
        if reference in self.components:
            raise ValueError(f"there are two parts called {reference}")
        self.components[reference] = Component(reference, part, nets, self.block, name)

    def join(self, reference: str, part: Part, first: str, second: str, name: str = "") -> None:
        """Adds a part with two pins."""
        self.add(reference, part, dict(zip(part.pins.split(), (first, second), strict=True)), name)

    def pins_by_net(self) -> dict[str, list[tuple[Component, str]]]:
        nets: dict[str, list[tuple[Component, str]]] = {}
        for component in self:
            for pin, net in component.nets.items():
                if net:
                    nets.setdefault(net, []).append((component, pin))
        return nets
