"""`measure`, `demo`, `plan` and `emulate`."""

import signal
from contextlib import suppress
from pathlib import Path

from heatpulse.cli.output import Output, Showing, print_json, print_lines, show
from heatpulse.methods.declaration import SPECIMEN, Declaration, Emulation, Measuring
from heatpulse.methods.registry import DEFAULT, METHODS
from heatpulse.parameters import Parameters, as_flags, parameter
from heatpulse.parameters.kinds import Choice, Text

# Times real time.
_DEMO_SPEED = 10


class Demo(Parameters):
    out: Path | None = Measuring.out


class Standing(Emulation):
    specimen: str = parameter(Text("SPECIMEN"), SPECIMEN, positional=True)
    method: str = parameter(Choice(list(METHODS)), "whose apparatus is on the bench", default=DEFAULT.name)


def measure(declaration: Declaration, given: Measuring, output: Showing) -> int:
    from heatpulse.cli.watching import Terminal
    from heatpulse.workflows.measure import measure

    # With --json, standard output carries the result alone.
    return max(show(result, output) for result in measure(declaration, given, Terminal(stderr=output.json)))


def demo(given: Demo, output: Showing) -> int:
    return measure(DEFAULT, DEFAULT.measure({"emulate": DEFAULT.specimen, "speed": _DEMO_SPEED} | given.stated), output)


def plan(declaration: Declaration, given: Parameters, output: Output) -> int:
    from heatpulse.views.numbers import shown_unit

    def words(value: float | list[float], unit: str) -> str:
        unit, scale = shown_unit(unit)
        numbers = (f"{item * scale:.4g}" for item in (value if isinstance(value, list) else [value]))
        return f"{', '.join(numbers)} {unit}".strip()

    found = declaration.load().plan(given)
    if output.json:
        print_json(found.to_json(declaration.name))
    else:
        lines = found.lines or [f"{name.replace('_', ' '):24}{words(*value)}" for name, value in found.values.items()]
        print_lines([*lines, found.problem] if found.problem else lines)
    return 1 if found.problem else 0


def stay_up(given: Standing) -> int:
    from heatpulse.workflows.connection import stock_apparatus
    from heatpulse.workflows.emulation import emulated_board

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    apparatus = stock_apparatus(METHODS[given.method], given.specimen)
    with emulated_board(apparatus.plant, given, standing=True) as emulator, suppress(KeyboardInterrupt):
        flags = {"port": emulator.port} | apparatus.filled_in | ({"timeout": "5min"} if given.uf2 else {})
        print(emulator.port)
        print(f"The emulated board is on this port, under {emulator.runner.name}, until Ctrl-C. In another terminal:")
        print(f"  heatpulse measure {given.method} {as_flags(flags)}", flush=True)
        emulator.wait()
    return 0
