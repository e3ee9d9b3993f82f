from pathlib import Path

from heatpulse.cli.arguments import Parser, quantities, quantity
from heatpulse.cli.arguments import signed_quantity as signed
from heatpulse.cli.flags import Commands, add_board, add_files, add_json, add_method, add_output
from heatpulse.methods.thermoelement.inputs import INPUTS

_SUMMARY = "radiant flux, with an anisotropic optical thermoelement"
_ELEMENT = "--length 10mm --height 2mm --seebeck 150uV/K --conductivity 5 --absorption 50"
_EXAMPLES = {
    "measure": ["--emulate clear", f"--port /dev/ttyACM0 {_ELEMENT}"],
    "fit": ["clear-1.hp", f"step.csv {_ELEMENT}"],
    "plan": [f"{_ELEMENT} --flux 1W/cm2 --diffusivity 2.5mm2/s"],
}


def register(commands: dict[str, Commands]) -> None:
    measure, fit, plan = add_method(commands, "thermoelement", _SUMMARY, _EXAMPLES)
    add_board(measure)
    measure.add_argument("--duration", type=quantity("time"), default=5.0, metavar="T", help="of light (default 5s)")
    measure.add_argument("--rate", type=quantity("rate"), metavar="HZ", help="at least this many samples a second")
    measure.add_argument("--max-flux", type=quantity("flux"), default=1e6, metavar="Q", help="default 100W/cm2")
    add_output(measure)
    add_files(fit, "a record, or a table of time and EMF", INPUTS, steps=True)
    for name in ("flux", "diffusivity"):
        plan.add_argument(f"--{name}", type=quantity(name), required=True, help="as expected")
    plan.add_argument(
        "--field", type=Path, metavar="FILE.csv", help="write the EMF and the temperature field against time"
    )
    add_json(plan)
    for parser in (measure, fit, plan):
        _add_element(parser)


def _add_element(parser: Parser) -> None:
    length, absorption = quantity("length"), quantity("absorption coefficient")
    parser.add_argument("--length", type=length, metavar="A", help="between the contacts")
    parser.add_argument("--height", type=length, metavar="B", help="along the light")
    parser.add_argument("--seebeck", type=quantities("thermopower"), metavar="S", help="transverse, or a pair")
    parser.add_argument(
        "--conductivity", type=quantities("conductivity"), metavar="K", help="along the light, or a pair"
    )
    parser.add_argument(
        "--angle", type=signed("angle"), help="of the crystal's axis to the light; a pair is PARALLEL,PERPENDICULAR"
    )
    parser.add_argument("--absorption", type=absorption, metavar="G", help="the plate's coefficient")
    parser.add_argument("--window-absorption", type=absorption, metavar="G", help="the window's (default: none)")
    parser.add_argument("--window-thickness", type=length, metavar="B", help="goes with --window-absorption")
