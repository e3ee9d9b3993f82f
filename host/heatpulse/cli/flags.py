"""Flags that several commands share."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import TypeAlias

from heatpulse.cli import METHODS
from heatpulse.cli.arguments import Parser, quantity, shares, signed_quantity, whole_number, window, words
from heatpulse_protocol.program import THERMOCOUPLE_TYPES

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"
SPECIMEN = "a material (a wrong name lists this method's), or values, such as conductivity=0.3,diffusivity=1.5e-7"


def add_command(commands: Commands, name: str, function: str | None, summary: str, *examples: str) -> Parser:
    """Each example is what follows the command's own words."""
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(command=function)
    if examples:
        parser.epilog = "examples:" + "".join(f"\n  {parser.prog} {example}".rstrip() for example in examples)
    return parser


def add_method(
    commands: dict[str, Commands], method: str, summary: str, examples: dict[str, list[str]]
) -> list[Parser]:
    """Its `measure`, `fit` and `plan`."""
    return [add_command(commands[name], method, f"{name}:{name}", summary, *examples[name]) for name in commands]


def add_thermocouple_type(parser: Parser) -> None:
    parser.add_argument(
        "--type", type=str.upper, choices=THERMOCOUPLE_TYPES, default="K", help="of the thermocouples (default K)"
    )


def add_board(parser: Parser, required: bool = True) -> None:
    where = parser.add_mutually_exclusive_group(required=required)
    where.add_argument("--port", help="the board's serial port" + ("" if required else " (default: the only Pico's)"))
    where.add_argument("--emulate", metavar="SPECIMEN", help=SPECIMEN)
    parser.add_argument("--timeout", type=quantity("time"), metavar="T", help="silence to put up with (default 5s)")
    add_emulation(parser, "as fast as it can")


def add_port(parser: Parser) -> None:
    """For commands that mean nothing on a board that ends with them."""
    parser.add_argument("--port", help="the board's serial port (default: the only Pico's)")
    parser.add_argument("--timeout", type=quantity("time"), metavar="T", help="silence to put up with (default 5s)")
    parser.set_defaults(emulate=None)


def add_emulation(parser: Parser, speed: str) -> None:
    group = parser.add_argument_group("emulation")
    group.add_argument("--seed", type=whole_number(0, 2**63), metavar="N", help="of the noise and the chips' errors")
    group.add_argument("--speed", type=whole_number(1, 10_000), metavar="N", help=f"times real time (default {speed})")
    runner = group.add_mutually_exclusive_group()
    runner.add_argument("--uf2", type=Path, metavar="FILE", help="run it on this MicroPython image for the Pico (slow)")
    runner.add_argument(
        "--cpython", action="store_true", default=None, help="run the firmware under CPython, not MicroPython"
    )


def add_output(parser: Parser) -> None:
    parser.add_argument("--out", type=Path, metavar="RECORD", help="the record (default: a new name in this folder)")
    add_json(parser)


def add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line, in SI units")


def add_files(
    parser: Parser, what: str, inputs: Collection[str], axis: str = "time", steps: bool = False, thermal: bool = False
) -> None:
    """`steps` is for methods whose time runs from the heating, and `thermal` for those that read temperatures."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help=what)
    parser.add_argument("--run", metavar="NAME", help="fit only this run, or this sheet")
    parser.add_argument("--window", type=window(axis), metavar="FROM:TO", help="the part to fit (default: its choice)")
    if inputs:
        add_uncertainty(parser, inputs)
    group = parser.add_argument_group("reading a table, where it is ambiguous")
    group.add_argument("--columns", type=words, metavar="A,B", help="those to read, by heading or by number from 1")
    group.add_argument("--units", type=words, metavar="U,V", help="theirs, as in ms,mK (default: the header's, or SI)")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    if steps:
        group.add_argument(
            "--start", type=signed_quantity("time"), metavar="T", help="of heating; a clock counts from its first row"
        )
    if thermal:
        group.add_argument(
            "--type", type=str.upper, choices=THERMOCOUPLE_TYPES, help="of thermocouple, to read voltages"
        )
        group.add_argument("--cold-junction", type=quantity("temperature"), metavar="T", help="goes with --type")
    group = parser.add_argument_group("output")
    group.add_argument("--plot", type=Path, metavar="FILE", help="save the fit and its residuals: PNG, SVG or PDF")
    group.add_argument("--table", type=Path, metavar="FILE", help="save the results: CSV or xlsx")
    add_json(parser)


def add_uncertainty(parser: Parser, inputs: Collection[str]) -> None:
    example = f"{next(iter(inputs))}=0.2%%"
    parser.add_argument("--uncertainty", type=shares(inputs), metavar="NAME=U,...", help=f"of inputs, as in {example}")


def add_report(parser: Parser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.html")
    parser.add_argument("--title", help="default: the run's name")
    parser.add_argument("--method", choices=METHODS, help="default: a record's own, or the one whose flags are given")
