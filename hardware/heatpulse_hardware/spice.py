"""Blocks of the netlist in ngspice. The models are made from datasheets' figures, not supplied by the makers."""

import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from heatpulse_hardware import parts
from heatpulse_hardware.circuit import Circuit, Component

FRONT_END = ("bridge", "inputs", "switches")
POWER = ("battery", "drive")
OPEN = 1e10
# In ohms, while they conduct.
_CLOSED = {parts.SWITCH: 0.03, parts.RELAY: 0.2}
_SHORT = 1e-2

_MODELS = """
.model schottky D(is=20u n=1.1 rs=0.04 cjo=300p bv=40)
.model junction D(is=1e-14 rs=0.05 bv=100)
.model clamp D(is=1e-14 n=1.2 rs=1 cjo=2p)
.model rail D(is=1e-14)
.model small NPN(is=6.7f bf=300 vaf=74 ikf=0.07 rb=10 rc=1 cje=4.5p cjc=3.6p tf=0.3n tr=240n)
.model driver NPN(is=1e-13 bf=60 vaf=100 ikf=0.5 rb=10 cje=100p cjc=30p tf=30n tr=1u)
.model power NPN(is=1e-12 bf=60 vaf=100 ikf=4 rb=1 re=0.05 rc=0.1 cje=800p cjc=200p tf=40n tr=1u)

* TIP120: 4 MHz, with its two resistors and its reverse diode.
.subckt darlington b c e
Q1 c b m driver
Q2 c m e power
R1 b m 8k
R2 m e 120
D1 e c junction
.ends

* OPA192: 126 dB and 10 MHz, with 375 ohms of output impedance above 60 kHz. Vloop is for the loop's gain.
.subckt amplifier minus plus out vp vn
Cin minus vn 8p
Vloop probe minus dc 0 ac {loop}
Ggain vn x plus probe 1e-4
Rgain x vn 20G
Cgain x vn 1.6p
Ehigh high vn vp vn 1
Dhigh x high rail
Dlow vn x rail
Epole y vn x vn 1
Rpole y z 1k
Cpole z vn 8p
Bout w vn v=max(min(v(z,vn),v(vp,vn)),0)
Rout w u 20
Rfast u out 355
Lfast u out 1m
Rsupply vp vn 15k
.ends
"""
_DEVICES = {
    parts.SCHOTTKY: "D{name} {A} {K} schottky",
    parts.CLAMP: "D{name}a {A} {name}_mid clamp\nD{name}b {name}_mid {K} clamp",
    parts.SWITCH: "R{name} {D} {S} {ohms}\nD{name} {S} {D} junction\nC{name} {D} {S} 75p",
    parts.RELAY: "R{name} {D1} {D2} {ohms}\nC{name} {D1} {D2} 110p",
    parts.PASS_TRANSISTOR: "X{name} {B} {C} {E} darlington",
    parts.LIMIT_TRANSISTOR: "Q{name} {C} {B} {E} small",
    parts.AMPLIFIER: "X{name} {-} {+} {OUT} {V+} {V-} amplifier",
    parts.FUSE_1A: "R{name} {1} {2} 0.08",
    parts.C_47U: "C{name} {+} {name}_esr {amount}\nR{name} {name}_esr {-} {esr}",
}


def _card(component: Component, closed: bool, esr: float) -> str:
    part, name = component.part, component.reference
    card = _DEVICES.get(part)
    if card is None and name[0] in "RC":
        card = "{name} {1} {2} {amount}"
    elif card is None and name.startswith(("J", "HS")):
        return ""
    elif card is None:
        raise ValueError(f"{name} has no SPICE model")
    fields = {pin: "0" if net == "GND" else net for pin, net in component.nets.items()}
    fields |= {"name": name, "amount": part.amount or _SHORT, "ohms": _CLOSED[part] if closed else OPEN, "esr": esr}
    for key, value in fields.items():
        card = card.replace(f"{{{key}}}", str(value))
    return card


def cards(circuit: Circuit, blocks: Iterable[str], closed: Iterable[str] = (), esr: float = 0.36) -> str:
    """These blocks of the circuit. The switches and relays in `closed` conduct; `esr` is the electrolytic's."""
    blocks, closed = set(blocks), set(closed)
    chosen = (component for component in circuit if component.block in blocks)
    return "\n".join(_card(component, component.reference in closed, esr) for component in chosen) + "\n"


def plugs(circuit: Circuit, reference: float, sensor: float, lead: float, broken: str = "") -> str:
    """What is plugged in, between the nodes `sensor_high` and `sensor_low`. `broken` is a contact, such as "J2 I+"."""
    wires = dict.fromkeys(("J1 F+", "J1 S+"), "reference_top") | dict.fromkeys(("J1 S-", "J1 F-"), "reference_end")
    wires |= dict.fromkeys(("J2 I+", "J2 S+"), "sensor_high") | dict.fromkeys(("J2 S-", "J2 I-"), "sensor_low")
    lines = [f"Rreference reference_top reference_end {reference}", f"Rsensor sensor_high sensor_low {sensor}"]
    for number, (contact, node) in enumerate(wires.items()):
        socket, pin = contact.split()
        ohms = OPEN if contact == broken else lead if pin.startswith("I") else 0
        # A source of no volts is a perfect wire.
        lines.append(f"{'R' if ohms else 'V'}wire{number} {circuit[socket].nets[pin]} {node} {ohms}")
    return "\n".join(lines) + "\n"


def converter(circuit: Circuit, rail: float = 2.5) -> str:
    """The ADS1263's inputs: their resistance, and a diode to each rail. Source `Vain0` measures AIN0's current."""
    lines = [f"Vavdd avdd 0 {rail}", f"Vavss avss 0 {-rail}"]
    for pin, net in circuit["U1"].nets.items():
        if pin.startswith("AIN"):
            lines += [f"V{pin} {net} {pin}_die 0", f"R{pin} {pin}_die 0 1G"]
            lines += [f"D{pin}p {pin}_die avdd junction", f"D{pin}n avss {pin}_die junction"]
    return "\n".join(lines) + "\n"


def run(deck: str, analysis: str, probes: Iterable[str], settings: Mapping[str, float] | None = None) -> np.ndarray:
    """A row for each point of the analysis: its time or frequency, then each probe, which must be real.

    `settings` may hold `temp`, in °C, and `loop`, which at 1 injects a signal into the amplifier's loop.
    """
    settings = {"temp": 27, "loop": 0, **(settings or {})}
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table"
        source = (
            f"heatpulse\n.param loop={settings['loop']}\n.temp {settings['temp']}\n{_MODELS}{deck}"
            ".options rshunt=1e13 gmin=1e-14 itl1=500 reltol=1e-5 abstol=1e-9\n"
            # Where Newton's method finds no operating point, the circuit is left to settle for 0.1 s.
            ".control\nset numdgt=15\nset wr_singlescale\noptran 1 0 0 50u 0.1 0\n"
            f"{analysis}\nwrdata {table} {' '.join(probes)}\n.endc\n.end\n"
        )
        done = subprocess.run(["ngspice", "-b"], input=source, capture_output=True, text=True, timeout=200, check=False)
        if not table.exists() or "aborted" in done.stderr:
            raise RuntimeError(f"ngspice failed: {done.stderr[-1000:]}")
        return np.loadtxt(table, ndmin=2)
