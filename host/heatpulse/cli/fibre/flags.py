from heatpulse.cli.arguments import Parser, quantities, quantity, signed_quantity
from heatpulse.cli.flags import Commands, add_board, add_files, add_json, add_method, add_output
from heatpulse.methods.fibre.inputs import INPUTS

_SUMMARY = "a current step through a suspended fibre"
_FIBRE = "--length 3mm --diameter 7um --slope=-0.4 --emissivity 0.98"
_EXAMPLES = {
    "measure": ["--emulate carbon", f"--port /dev/ttyACM0 {_FIBRE} --current 90uA"],
    "fit": ["carbon-1.hp --model reduced", f"step.csv {_FIBRE} --current 90uA"],
    "plan": [f"{_FIBRE} --resistance 1.3kohm --conductivity 7 --diffusivity 3mm2/s"],
}
# The values that may differ from file to file.
PER_FILE = {
    "length": ("length", "between the heat sinks"),
    "current": ("current", "at the step"),
    "slope": ("resistance slope", "dR/dT, of either sign; write --slope=-0.4ohm/K"),
}


def register(commands: dict[str, Commands]) -> None:
    measure, fit, plan = add_method(commands, "fibre", _SUMMARY, _EXAMPLES)
    add_board(measure)
    measure.add_argument("--duration", type=quantity("time"), metavar="T", help="default: 8 time constants")
    measure.add_argument("--rate", type=quantity("rate"), metavar="HZ", help="at least this many samples a second")
    add_output(measure)
    add_files(
        fit, "a record, or a table of time and resistance; several lengths fit the emissivity too", INPUTS, steps=True
    )
    fit.add_argument(
        "--source-resistance", type=quantity("resistance"), metavar="R", help="of the drive (default: constant current)"
    )
    fit.add_argument("--radiation", choices=("linear", "exact"), help="default: exact for records, linear for tables")
    for name in ("conductivity", "diffusivity", "resistance"):
        plan.add_argument(f"--{name}", type=quantity(name), required=True, help="as expected")
    add_json(plan)
    for name, (kind, meaning) in PER_FILE.items():
        fit.add_argument(f"--{name}", type=quantities(kind), help=f"{meaning}; a list gives one for each file")
        for parser in (measure, plan):
            parser.add_argument(
                f"--{name}", type=(signed_quantity if name == "slope" else quantity)(kind), help=meaning
            )
    for parser in (measure, fit, plan):
        _add_fibre(parser)
    for parser in (measure, fit):
        parser.add_argument("--model", choices=("full", "reduced"), default="full", help="default: full")


def _add_fibre(parser: Parser) -> None:
    parser.add_argument("--diameter", type=quantity("length"), metavar="D", help="of the fibre")
    parser.add_argument("--emissivity", type=signed_quantity("fraction"), metavar="E", help="from 0 to 1")
    parser.add_argument("--ambient", type=quantity("temperature"), metavar="T", help="of the sinks (default 20C)")
