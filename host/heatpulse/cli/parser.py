"""The commands and their flags. Each names its function as module:function, which is loaded only to run it."""

import argparse
from pathlib import Path

from heatpulse import __version__
from heatpulse.cli.arguments import Parser, quantity, rings, whole_number, window

_EXAMPLES = """examples:
  heatpulse demo
  heatpulse measure tps --port /dev/ttyACM0 --power 20mW --duration 2min
  heatpulse measure tps --emulate steel --power 0.8W --duration 5s
  heatpulse fit tps pmma-1.hp
  heatpulse fit tps curve.csv --power 20mW --radius 6.403mm --rings 16

Quantities take units; a bare number is SI.
Exit status: 0 valid, 1 a failed check, 2 bad input, 3 an instrument fault."""
_SPECIMEN = "a material, such as pmma or steel, or values, such as conductivity=0.3,diffusivity=1.5e-7"
_TPS = "transient plane source"


def build_parser() -> Parser:
    parser = Parser(prog="heatpulse", description="Measure thermal conductivity and diffusivity.", epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"heatpulse {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    demo = _command(commands, "demo", "measure:demo", "measure PMMA on the emulated board, paced for watching")
    _add_output(demo)

    methods = _command(commands, "measure", None, "run a measurement, live").add_subparsers(
        metavar="METHOD", required=True
    )
    _add_measure_tps(_command(methods, "tps", "measure:measure_tps", _TPS))

    methods = _command(commands, "fit", None, "fit records or tables").add_subparsers(metavar="METHOD", required=True)
    _add_fit_tps(_command(methods, "tps", "fit:fit_tps", _TPS))

    export = _command(commands, "export", "export:export", "write a record's transient as CSV")
    export.add_argument("record", type=Path, metavar="RECORD")
    export.add_argument("--out", type=Path, required=True, metavar="FILE.csv")
    export.add_argument("--run", metavar="NAME", help="which run, if the record holds several")

    emulate = _command(commands, "emulate", "emulation:stay_up", "keep an emulated board up as a serial port")
    emulate.add_argument("emulate", metavar="SPECIMEN", help=_SPECIMEN)
    _add_emulation(emulate, "1")

    actions = _command(commands, "board", None, "look after a board").add_subparsers(metavar="ACTION", required=True)
    _add_json(_command(actions, "list", "board:list_boards", "list the USB serial ports"))
    return parser


def _command(commands: "argparse._SubParsersAction[Parser]", name: str, function: str | None, summary: str) -> Parser:
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(command=function)
    return parser


def _add_measure_tps(parser: Parser) -> None:
    _add_board(parser)
    parser.add_argument("--power", type=quantity("power"), metavar="P", help="heating power (default 20mW)")
    parser.add_argument("--duration", type=quantity("time"), metavar="T", help="heating time (default 120s)")
    parser.add_argument("--rate", type=quantity("rate"), metavar="HZ", help="at least this many samples a second")
    parser.add_argument("--mode", choices=("bridge", "comparative"), help="how resistance is read (default bridge)")
    parser.add_argument("--baseline", type=quantity("time"), metavar="T", help="time to watch for drift (default T/3)")
    parser.add_argument(
        "--max-rise", type=quantity("temperature difference"), metavar="K", help="the guard's limit (default 30K)"
    )
    parser.add_argument(
        "--temperature", type=quantity("temperature"), metavar="T", help="the specimen's (default: thermocouple tc0)"
    )
    _add_tps_model(parser)
    _add_output(parser)


def _add_fit_tps(parser: Parser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a record, or CSV of time and temperature")
    parser.add_argument("--power", type=quantity("power"), metavar="P", help="heating power")
    _add_tps_model(parser)
    parser.add_argument("--run", metavar="NAME", help="fit only this run")
    parser.add_argument("--window", type=window, metavar="T0:T1", help="fit these times (default: chosen by the fit)")
    _add_json(parser)


def _add_tps_model(parser: Parser) -> None:
    length = quantity("length")
    parser.add_argument("--radius", type=length, metavar="R", help="of the sensor's outermost ring")
    parser.add_argument("--rings", type=rings, metavar="N|disk", help="the sensor's number of rings")
    parser.add_argument("--model", choices=("iso",), default="iso", help="the model of ISO 22007-2")
    parser.add_argument("--thickness", type=length, metavar="L", help="of one specimen half")
    parser.add_argument("--specimen-radius", type=length, metavar="R", help="from the sensor's centre to the edge")


def _add_board(parser: Parser) -> None:
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--port", help="the board's serial port")
    where.add_argument("--emulate", metavar="SPECIMEN", help=_SPECIMEN)
    parser.add_argument("--timeout", type=quantity("time"), metavar="T", help="silence to put up with (default 5s)")
    _add_emulation(parser, "as fast as it can")


def _add_emulation(parser: Parser, speed: str) -> None:
    group = parser.add_argument_group("emulation")
    group.add_argument("--seed", type=whole_number(0, 2**63), metavar="N", help="of the noise and the chips' errors")
    group.add_argument("--speed", type=whole_number(1, 10_000), metavar="N", help=f"times real time (default {speed})")
    group.add_argument("--cpython", action="store_true", help="run the firmware under CPython, not MicroPython")


def _add_output(parser: Parser) -> None:
    parser.add_argument("--out", type=Path, metavar="RECORD", help="the record (default: a new name in this folder)")
    _add_json(parser)


def _add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line, in SI units")
