from heatpulse.cli.arguments import quantities, quantity
from heatpulse.cli.flags import Commands, add_board, add_files, add_json, add_method, add_output, add_thermocouple_type
from heatpulse.methods.radial.inputs import INPUTS

_EXAMPLES = {
    "measure": ["--emulate graphite", "--port /dev/ttyACM0 --radius 50mm --heating edge --type N"],
    "fit": ["graphite-1.hp", "decay.csv --radius 50mm --positions 11.8mm,27.1mm,42.5mm"],
    "plan": ["--radius 50mm --diffusivity 17mm2/s --conductivity 30 --thickness 2mm"],
}


def register(commands: dict[str, Commands]) -> None:
    measure, fit, plan = add_method(commands, "radial", "a radial pulse in a cylinder or a melt", _EXAMPLES)
    add_board(measure)
    measure.add_argument("--pulse", type=quantity("time"), metavar="T", help="of heating (default: from a pilot)")
    measure.add_argument("--duration", type=quantity("time"), metavar="T", help="after it (default: from a pilot)")
    measure.add_argument(
        "--max-temperature", type=quantity("temperature"), metavar="T", help="the guard's (default: 100 K up)"
    )
    add_thermocouple_type(measure)
    add_output(measure)
    add_files(fit, "a record, or a table of time and two or three temperatures", INPUTS, thermal=True)
    plan.add_argument("--diffusivity", type=quantity("diffusivity"), required=True, metavar="A", help="a guess")
    plan.add_argument("--conductivity", type=quantity("conductivity"), metavar="K", help="a guess, for the power")
    plan.add_argument("--thickness", type=quantity("length"), metavar="L", help="along the axis, for the power")
    add_json(plan)
    for parser in (measure, fit, plan):
        parser.add_argument("--radius", type=quantity("length"), metavar="A", help="of the specimen")
        default = "" if parser is fit else " (default: the special ones)"
        parser.add_argument(
            "--positions", type=quantities("length"), metavar="R1,R2[,R3]", help="of the thermocouples" + default
        )
        parser.add_argument(
            "--heating", choices=("centre", "edge"), help="where" + ("" if parser is fit else " (default: centre)")
        )
