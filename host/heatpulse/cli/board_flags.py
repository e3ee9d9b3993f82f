from pathlib import Path

from heatpulse.cli.arguments import Parser, quantity
from heatpulse.cli.flags import Commands, add_board, add_command, add_json, add_port, add_thermocouple_type


def register(actions: Commands) -> None:
    add_json(add_command(actions, "list", "board:list_boards", "list the USB serial ports", ""))

    _on_a_board(actions, "deploy", "board:deploy", "install the firmware on a Pico that has MicroPython", json=False)
    _on_a_board(actions, "selftest", "board:selftest", "test each part, and measure the noise")

    monitor = _on_a_board(actions, "monitor", "monitor:monitor", "show every channel, live, without heating")
    monitor.add_argument("--duration", type=quantity("time"), metavar="T", help="default: until Ctrl-C")
    add_thermocouple_type(monitor)

    add_port(add_command(actions, "clear", "board:clear", "clear the guard's latch, once its cause is mended", ""))
    recover = add_command(actions, "recover", "board:recover", "complete a record from the board's copy", "pmma-1.hp")
    recover.add_argument("record", type=Path, metavar="RECORD", help="of a run that lost its cable")
    add_port(recover)

    _add_calibrations(_on_a_board(actions, "calibrate", "calibrate:calibrate", "show or change the stored calibration"))


def _on_a_board(actions: Commands, name: str, function: str, summary: str, json: bool = True) -> Parser:
    parser = add_command(actions, name, function, summary, "", "--port COM3")
    # An emulated board has the plane-source sensor on it.
    parser.set_defaults(method="tps")
    add_board(parser, required=False)
    if json:
        add_json(parser)
    return parser


def _add_calibrations(parser: Parser) -> None:
    ohms, kelvin = quantity("resistance"), quantity("temperature")
    parser.add_argument("--clear", action="store_true", help="forget the stored calibration first")
    group = parser.add_argument_group("resistors")
    group.add_argument("--reference", type=ohms, metavar="R", help="declare the reference resistor's value")
    group.add_argument("--resistor", action="append", default=[], metavar="NAME=R", help="declare another's")
    group.add_argument("--standard", type=ohms, metavar="R", help="measure them against this, in the sensor's place")
    group.add_argument("--leads", action="store_true", help="measure the sensor's leads")
    group = parser.add_argument_group("temperature coefficient").add_mutually_exclusive_group()
    group.add_argument("--tcr-point", type=kelvin, metavar="T", help="measure the sensor, which is at this temperature")
    group.add_argument("--tcr-table", type=Path, metavar="FILE", help="fit a CSV of temperature and resistance")
    group = parser.add_argument_group("thermocouples")
    group.add_argument(
        "--thermocouples", type=kelvin, metavar="T", help="measure offsets, with all at this temperature"
    )
    add_thermocouple_type(parser)
    parser.add_argument("--probe-offset", type=quantity("length"), metavar="L", help="declare the moving probe's")
    group = parser.add_argument_group("effective radius")
    group.add_argument("--radius-from", type=Path, metavar="RECORD", help="a plane-source run on a reference material")
    group.add_argument(
        "--uncertainty", type=quantity("fraction"), default=0.01, metavar="U", help="of its value (default 1%%)"
    )
    known = group.add_mutually_exclusive_group()
    known.add_argument("--conductivity", type=quantity("conductivity"), metavar="K", help="the material's")
    known.add_argument("--diffusivity", type=quantity("diffusivity"), metavar="A", help="the material's")
