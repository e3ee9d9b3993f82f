import json
import sys

from heatpulse.errors import HeatpulseError
from heatpulse.parameters import Parameters, parameter
from heatpulse.parameters.kinds import Switch
from heatpulse.result import Result
from heatpulse.views.terminal import open_console, plain


class Output(Parameters, heading="output"):
    json: bool = parameter(Switch(), "print one JSON object a line, in SI units")


class Showing(Output, heading="output"):
    """For a command that gives results."""

    checks: bool = parameter(Switch(), "list the checks that pass, too", excludes=("json",))


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def print_lines(lines: list[str], stderr: bool = False) -> None:
    open_console(stderr).print(plain("\n".join(lines)), soft_wrap=True)


def show(result: Result, output: Showing) -> int:
    """Prints a result, and returns its exit status."""
    if output.json:
        print_json(result.to_json())
    else:
        from heatpulse.views.summary import print_result

        print_result(open_console(), result, output.checks)
    return 0 if result.valid else 1


def report(error: HeatpulseError) -> int:
    """Prints an error, and returns its exit status."""
    print(f"heatpulse: {plain(str(error))}", file=sys.stderr)
    return error.exit_status
