"""The commands."""

from collections.abc import Callable
from functools import partial

from heatpulse.cli import board, fitting, flight, measuring, viewing
from heatpulse.cli.arguments import Parser
from heatpulse.cli.output import Output, Showing
from heatpulse.methods.registry import METHODS
from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import Choice, File
from heatpulse.version import __version__

_EXAMPLES = """examples:
  heatpulse demo
  heatpulse measure tps --port /dev/ttyACM0 --power 20mW --duration 2min
  heatpulse measure tps --emulate steel --power 0.8W --duration 5s
  heatpulse fit tps pmma-1.hp
  heatpulse fit tps curve.csv --power 20mW --radius 6.403mm --rings 16
  heatpulse view hotdisk.xlsx
  heatpulse report hotdisk.xlsx --out report.html
  heatpulse flight example > mission.toml

Quantities take units; a bare number is SI.
Exit status: 0 valid, 1 a failed check, 2 bad input, 3 an instrument fault."""


class Shell(Parameters):
    shell: str = parameter(Choice(("bash", "zsh", "tcsh")), "the one to complete for", positional=True)


def parse(words: list[str]) -> Callable[[], int]:
    """The command that these words ask for, ready to run."""
    parser = build_parser()
    if words[:1] == ["report"] and not {"-h", "--help"} & set(words):
        return fitting.bind_report(parser, words)
    return parser.bind(words)


def build_parser() -> Parser:
    parser = Parser(prog="heatpulse", description="Measure thermal conductivity and diffusivity.", epilog=_EXAMPLES)
    parser.add_argument("--version", action="version", version=f"heatpulse {__version__}")
    add = partial(parser.add_command, called="COMMAND")

    add("demo", "measure PMMA on the emulated board, paced for watching").runs(measuring.demo, measuring.Demo, Showing)
    measure = add("measure", "run a measurement, live", "tps --emulate steel --auto")
    fit = add("fit", "fit records, tables or workbooks", "tps pmma-1.hp")
    plan = add("plan", "choose the settings for a measurement", "tps --conductivity 1.1 --diffusivity 0.7mm2/s")
    for name, method in METHODS.items():
        for command, key, function, classes in (
            (measure, "measure", measuring.measure, (method.measure, Showing)),
            (fit, "fit", fitting.fit, (method.fit, fitting.Files, fitting.Saving)),
            (plan, "plan", measuring.plan, (method.plan, Output)),
        ):
            summary = f"{method.summary}, from {method.reads}" if command is fit else method.summary
            own = command.add_command(name, summary, *method.examples[key], called="METHOD")
            own.runs(partial(function, method), *classes)

    examples = (
        "pmma-1.hp --out pmma.html",
        "hotdisk.xlsx --out all.html",
        "a.csv --out a.html --power 1W --sensor 5501",
    )
    summary = "write results as one HTML page; it also takes the flags of `fit`"
    add("report", summary, *examples).runs(fitting.write_report, fitting.Files, fitting.Page)
    add("view", "look, compare and measure in a browser", "", "hotdisk.xlsx").runs(viewing.view, viewing.Viewing)
    add("export", "write a record's signal as CSV", "pmma-1.hp --out pmma.csv").runs(fitting.export, fitting.Exporting)
    standing = add("emulate", "keep an emulated board up as a serial port", "pmma", "graphite --method radial")
    standing.runs(measuring.stay_up, measuring.Standing)
    board.register(add("board", "look after a board", "deploy", "selftest"))
    flight.register(add("flight", "run with no host: missions, logs and the front panel", "example > mission.toml"))
    examples = ("bash > ~/.local/share/bash-completion/completions/heatpulse", "zsh > ~/.zfunc/_heatpulse")
    add("completion", "print a shell's completion script", *examples).runs(_completion, Shell)
    return parser


def _completion(given: Shell) -> int:
    import shtab

    parser = build_parser()
    for action, declared in (argument for command in parser.walk() for argument in command.arguments):
        if isinstance(declared.kind, Choice):
            action.choices = declared.kind.choices
        elif isinstance(getattr(declared.kind, "each", declared.kind), File):
            action.complete = shtab.FILE  # pyright: ignore[reportAttributeAccessIssue]
    print(shtab.complete(parser, given.shell))
    return 0
