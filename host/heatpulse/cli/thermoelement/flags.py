from heatpulse.cli.arguments import Parser, quantities, quantity
from heatpulse.cli.arguments import signed_quantity as signed
from heatpulse.cli.flags import Commands, add_board, add_command, add_files, add_json, add_output

_SUMMARY = "radiant flux, with an anisotropic optical thermoelement"


def register(commands: dict[str, Commands]) -> None:
    measure, fit, plan = (
        add_command(commands[name], "thermoelement", f"thermoelement.{name}:{name}_thermoelement", _SUMMARY)
        for name in ("measure", "fit", "plan")
    )
    add_board(measure)
    measure.add_argument("--duration", type=quantity("time"), default=5.0, metavar="T", help="of light (default 5s)")
    measure.add_argument("--rate", type=quantity("rate"), metavar="HZ", help="at least this many samples a second")
    measure.add_argument("--max-flux", type=quantity("flux"), default=1e6, metavar="Q", help="default 100W/cm2")
    add_output(measure)
    add_files(fit, "a record, or CSV of time and EMF")
    for name in ("flux", "diffusivity"):
        plan.add_argument(f"--{name}", type=quantity(name), required=True, help="as expected")
    plan.add_argument("--field", metavar="FILE.csv", help="write the EMF and the temperature field against time")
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
