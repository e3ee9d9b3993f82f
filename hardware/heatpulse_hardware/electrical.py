"""The electrical rule check."""

from collections.abc import Iterator

from heatpulse_hardware import parts
from heatpulse_hardware.circuit import Circuit, Component
from heatpulse_hardware.netlist import CROSSING, ISLANDS, SUPPLIED

# The pins on one side of each part that isolates. All its others are on the far side.
_BARRIERS = {
    parts.RELAY: "A K",
    parts.OPTOCOUPLER: "L1 L2",
    parts.I2C_ISOLATOR: "VCC1 GND1 SDA1 SCL1",
    parts.GATE_ISOLATOR: "VCC1 GND1 INA INB",
}
# Each rail's volts above its island's ground.
_RAILS = {"GND": 0, "RETURN": 0, "3V3": 3.3, "3V3F": 3.3, "AVDD": 2.5, "AVSS": -2.5, "VSYS": 5, "V15": 17, "RAIL": 17}
# From the datasheets: the pins of a supply, and the volts that it may have.
_LOGIC = (2.7, 3.6)
_SUPPLIES = {
    parts.CONVERTER: {("AVDD", "AVSS"): (4.75, 5.25), ("DVDD", "DGND"): _LOGIC, ("DGND", "AVSS"): (0, 2.6)},
    parts.VOLTAGE_REFERENCE: {("IN", "GND"): (3, 15)},
    parts.SPLIT_SUPPLY: {("VIN", "GND"): (2.7, 5.5), ("OUT+", "GND"): (1.5, 5), ("GND", "OUT-"): (1.5, 5)},
    parts.DAC: {("VDD", "GND"): _LOGIC, ("VLOGIC", "GND"): _LOGIC},
    parts.AMPLIFIER: {("V+", "V-"): (4.5, 36)},
    parts.REGULATOR: {("VI", "GND"): (4.5, 45)},
    parts.BATTERY_CONVERTER: {("VDD", "VSS"): _LOGIC},
    parts.I2C_ISOLATOR: {("VCC1", "GND1"): _LOGIC, ("VCC2", "GND2"): _LOGIC},
    parts.GATE_ISOLATOR: {("VCC1", "GND1"): _LOGIC, ("VCC2", "GND2"): _LOGIC},
    parts.MONOSTABLE: {("VCC", "GND"): _LOGIC},
    parts.AND_GATES: {("VCC", "GND"): _LOGIC},
    parts.EXPANDER: {("VDD", "GND"): _LOGIC},
    parts.CARD_SOCKET: {("VDD", "VSS"): _LOGIC},
    parts.C_47U: {("+", "-"): (0, 35)},
}


def island(net: str) -> str:
    return next((name for name, nets in ISLANDS.items() if net in nets.split()), "Default")


def violations(circuit: Circuit) -> list[str]:
    checks = (_open_pins, _isolation, _supplies)
    return [*(found for part in circuit for check in checks for found in check(part)), *_nets(circuit)]


def _open_pins(component: Component) -> Iterator[str]:
    part, names = component.part, set(component.part.pins.split()) - {"NC"}
    for pin in sorted(names ^ set(component.nets)):
        yield f"{component.reference} {pin} is {'not in the netlist' if pin in names else 'not one of its pins'}"
    for pin, net in component.nets.items():
        if net is None and part.role(pin) in ("input", "power_in"):
            yield f"{component.reference} {pin} is left open"


def _isolation(component: Component) -> Iterator[str]:
    near = _BARRIERS.get(component.part, "").split()
    for side in (True, False):
        nets = [net for pin, net in component.nets.items() if net and (pin in near) == side]
        islands = {island(net) for net in nets if net not in CROSSING.split()}
        if len(islands) > 1:
            yield f"{component.reference} bridges the isolation between {' and '.join(sorted(islands))}"


def _supplies(component: Component) -> Iterator[str]:
    for pins, (least, most) in _SUPPLIES.get(component.part, {}).items():
        high, low = (_RAILS.get(component.nets.get(pin) or "") for pin in pins)
        if high is None or low is None or not least <= high - low <= most:
            yield f"{component.reference} needs {least:g} to {most:g} V from {pins[0]} to {pins[1]}"


def _nets(circuit: Circuit) -> Iterator[str]:
    for net, pins in circuit.pins_by_net().items():
        roles = [component.part.role(pin) for component, pin in pins]
        if len(pins) < 2:
            yield f"{net} has only one pin"
        if roles.count("output") + roles.count("power_out") > 1:
            yield f"{net} joins two outputs"
        if set(roles) == {"input"}:
            yield f"nothing drives {net}"
        if "power_in" in roles and "power_out" not in roles and net not in SUPPLIED.split():
            yield f"nothing supplies {net}"
