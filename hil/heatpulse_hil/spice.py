"""The front end as an ngspice netlist, with the parts that `circuit.py` leaves out: filters and leakage."""

import re
import subprocess
from collections.abc import Mapping

from heatpulse_hil.circuit import Solution
from heatpulse_protocol.board import BOARD

# Where AIN0 to AIN9 and AINCOM are wired. The voltage reference and the EMF terminal are left out.
_NODES = ("high", "middle", "upper_tap", "lower_tap", "bias", "sensor_tap", "current_tap", "link", "bias", "ratio", "a")
_OFF_RESISTANCE = 1e10


def netlist(ohms: Mapping[str, float], drive: float, heater: bool, monitor: bool, sensor: float, lead: float) -> str:
    on = BOARD["drive"]["switch_resistance"]
    inputs = "".join(f"Rfilter{n} {node} ain{n} 499\nRinput{n} ain{n} bias 1G\n" for n, node in enumerate(_NODES))
    return f"""heatpulse front end
Vdrive top return {drive!r}
Rreference top a {ohms["reference"]!r}
Rlead1 a high {lead!r}
Rsensor high low {sensor!r}
Rlead2 low bottom {lead!r}
Rheater bottom return {on if heater else _OFF_RESISTANCE}
Rseries bottom series {ohms["series"]!r}
Rmonitor series return {on if monitor else _OFF_RESISTANCE}
Rupper_outer top upper_tap {ohms["upper_outer"]!r}
Rupper_inner upper_tap middle {ohms["upper_inner"]!r}
Rlower_inner middle lower_tap {ohms["lower_inner"]!r}
Rlower_outer lower_tap bottom {ohms["lower_outer"]!r}
Rsensor_tap high sensor_tap {ohms["sensor_tap"]!r}
Rsensor_drop sensor_tap low {ohms["sensor_drop"]!r}
Rcurrent_tap a current_tap {ohms["current_tap"]!r}
Rcurrent_drop current_tap top {ohms["current_drop"]!r}
Rratio_upper top ratio {ohms["ratio_upper"]!r}
Rratio_lower ratio low {ohms["ratio_lower"]!r}
Rlink_upper a link {ohms["link_upper"]!r}
Rlink_lower link high {ohms["link_lower"]!r}
Vbias bias 0 {BOARD["converter"]["analog_supply"] / 2}
Rbias bias a 0.01
Risolation return 0 100G
{inputs}.control
set numdgt=12
op
print {" ".join(f"v(ain{n})" for n in range(len(_NODES)))} v(high) v(low)
.endc
.end
"""


def simulate(
    ohms: Mapping[str, float], drive: float, heater: bool, monitor: bool, sensor: float, lead: float
) -> Solution:
    """The inputs, here in volts above the converter's ground."""
    source = netlist(ohms, drive, heater, monitor, sensor, lead)
    done = subprocess.run(["ngspice", "-b"], input=source, capture_output=True, text=True, timeout=60, check=False)
    volts = {node: float(value) for node, value in re.findall(r"^v\((\w+)\) = (\S+)$", done.stdout, re.MULTILINE)}
    if len(volts) != len(_NODES) + 2:
        raise RuntimeError(f"ngspice failed: {done.stdout}{done.stderr}")
    return Solution(tuple(volts[f"ain{n}"] for n in range(len(_NODES))), (volts["high"] - volts["low"]) ** 2 / sensor)
