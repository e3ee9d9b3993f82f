"""The commands and their flags. Each names its function as module:function, which is loaded only to run it."""

from argparse import Namespace
from pathlib import Path

from heatpulse import __version__
from heatpulse.cli import METHODS, board_flags, method_module
from heatpulse.cli.arguments import Parser
from heatpulse.cli.flags import SPECIMEN, add_command, add_emulation, add_output, add_report
from heatpulse.cli.flight import flags as flight_flags

_EXAMPLES = """examples:
  heatpulse demo
  heatpulse measure tps --port /dev/ttyACM0 --power 20mW --duration 2min
  heatpulse measure tps --emulate steel --power 0.8W --duration 5s
  heatpulse fit tps pmma-1.hp
  heatpulse fit tps curve.csv --power 20mW --radius 6.403mm --rings 16
  heatpulse report hotdisk.xlsx --out report.html
  heatpulse flight example > mission.toml

Quantities take units; a bare number is SI.
Exit status: 0 valid, 1 a failed check, 2 bad input, 3 an instrument fault."""
_METHOD_COMMANDS = {
    "measure": ("run a measurement, live", "--emulate steel --auto"),
    "fit": ("fit records, tables or workbooks", "pmma-1.hp"),
    "plan": ("choose the settings for a measurement", "--conductivity 1.1 --diffusivity 0.7mm2/s"),
}


def parse(words: list[str]) -> Namespace:
    if words[:1] != ["report"]:
        return build_parser().parse_args(words)
    # It takes the flags of whichever `fit` its files need.
    options, extra = build_parser().parse_known_args(words)
    options.words, options.extra = words[1:], extra
    return options


def build_parser() -> Parser:
    parser = Parser(prog="heatpulse", description="Measure thermal conductivity and diffusivity.", epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"heatpulse {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    demo = add_command(
        commands, "demo", "tps.measure:demo", "measure PMMA on the emulated board, paced for watching", ""
    )
    add_output(demo)

    methods = {
        name: add_command(commands, name, None, summary, f"tps {example}").add_subparsers(
            metavar="METHOD", dest="method", required=True
        )
        for name, (summary, example) in _METHOD_COMMANDS.items()
    }
    for method in METHODS:
        method_module(method, "flags").register(methods)

    examples = (
        "pmma-1.hp --out pmma.html",
        "hotdisk.xlsx --out all.html",
        "a.csv --out a.html --power 20mW --sensor 5501",
    )
    report = add_command(commands, "report", "reporting:write_report", "write results as one HTML page", *examples)
    report.add_argument("files", nargs="+", type=Path, metavar="FILE", help="as for `fit`, whose flags it also takes")
    add_report(report)

    export = add_command(
        commands, "export", "export:export", "write a record's signal as CSV", "pmma-1.hp --out pmma.csv"
    )
    export.add_argument("record", type=Path, metavar="RECORD")
    export.add_argument("--out", type=Path, required=True, metavar="FILE.csv")
    export.add_argument("--run", metavar="NAME", help="which run, if the record holds several")

    emulate = add_command(
        commands,
        "emulate",
        "emulation:stay_up",
        "keep an emulated board up as a serial port",
        "pmma",
        "graphite --method radial",
    )
    emulate.add_argument("emulate", metavar="SPECIMEN", help=SPECIMEN)
    emulate.add_argument("--method", choices=METHODS, default="tps", help="whose apparatus is on the bench")
    add_emulation(emulate, "1")

    actions = add_command(commands, "board", None, "look after a board", "deploy", "selftest").add_subparsers(
        metavar="ACTION", required=True
    )
    board_flags.register(actions)
    flight = add_command(
        commands, "flight", None, "run with no host: missions, their logs and the front panel", "example > mission.toml"
    )
    flight_flags.register(flight.add_subparsers(metavar="ACTION", required=True))
    examples = ("bash > ~/.local/share/bash-completion/completions/heatpulse", "zsh > ~/.zfunc/_heatpulse")
    shells = add_command(
        commands, "completion", "completion:completion", "print a shell's completion script", *examples
    )
    shells.add_argument("shell", choices=("bash", "zsh", "tcsh"))
    return parser


def method_parser(command: str, method: str) -> Parser:
    """That of one command alone, such as `fit tps`."""
    groups = {name: Parser(prog=f"heatpulse {name}").add_subparsers() for name in _METHOD_COMMANDS}
    method_module(method, "flags").register(groups)
    return groups[command].choices[method]
