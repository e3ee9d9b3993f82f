from pathlib import Path

from heatpulse.cli.arguments import Parser, material, quantity, rings, signed_quantity, whole_number
from heatpulse.cli.flags import Commands, add_board, add_files, add_json, add_method, add_output, add_uncertainty
from heatpulse.methods.tps.inputs import DEFAULT_UNCERTAINTIES

_EXAMPLES = {
    "measure": ["--emulate steel --auto", "--port /dev/ttyACM0 --power 20mW --duration 2min --repeat 3"],
    "fit": ["pmma-1.hp", "curve.csv --power 20mW --sensor 5501 --plot fit.png", "hotdisk.xlsx --table results.csv"],
    "plan": ["--conductivity 1.1 --diffusivity 0.7mm2/s"],
}


def register(commands: dict[str, Commands]) -> None:
    measure, fit, plan = add_method(commands, "tps", "transient plane source", _EXAMPLES)
    _add_measure(measure)
    _add_fit(fit)
    _add_plan(plan)


def _add_measure(parser: Parser) -> None:
    add_board(parser)
    parser.add_argument("--auto", action="store_true", help="choose the power and the duration from weak pulses")
    parser.add_argument("--target", type=quantity("fraction"), metavar="U", help="for --auto: u (default 0.1%%)")
    parser.add_argument("--repeat", type=whole_number(1, 100), default=1, metavar="N", help="runs, with time to cool")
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
    _add_model(parser)
    add_output(parser)


def _add_fit(parser: Parser) -> None:
    add_files(parser, "a record, a Hot Disk export, or a table of time and temperature", (), steps=True, thermal=True)
    parser.add_argument("--power", type=quantity("power"), metavar="P", help="heating power")
    parser.add_argument("--tcr", type=signed_quantity("temperature coefficient"), help="to read a resistance column")
    parser.add_argument("--resistance", type=quantity("resistance"), metavar="R", help="the cold one, if no baseline")
    _add_model(parser)


def _add_plan(parser: Parser) -> None:
    parser.add_argument("--conductivity", type=quantity("conductivity"), required=True, metavar="K", help="a guess")
    other = parser.add_mutually_exclusive_group(required=True)
    other.add_argument("--diffusivity", type=quantity("diffusivity"), metavar="A", help="a guess")
    other.add_argument(
        "--heat-capacity", type=quantity("heat capacity"), dest="specimen_heat_capacity", metavar="C", help="per volume"
    )
    parser.add_argument(
        "--target", type=quantity("fraction"), default=0.001, metavar="U", help="u of conductivity (default 0.1%%)"
    )
    _add_sensor(parser)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the uncertainty coefficients (PNG, SVG or PDF)")
    add_json(parser)


def _add_sensor(parser: Parser) -> None:
    group, length = parser.add_argument_group("sensor"), quantity("length")
    group.add_argument("--sensor", metavar="TYPE", help="7577, 5465, 5501, 8563, 4922, 5599, or FILE.toml")
    group.add_argument("--radius", type=length, metavar="R", help="of its outermost ring")
    group.add_argument("--rings", type=rings, metavar="N|disk", help="its number of rings")
    group.add_argument("--film", type=length, metavar="L", help="on each side (default 25um)")


def _add_model(parser: Parser) -> None:
    _add_sensor(parser)
    group, length = parser.add_argument_group("model"), quantity("length")
    group.add_argument("--model", choices=("full", "iso"), help="layered, or that of ISO 22007-2 (default full)")
    group.add_argument("--thickness", type=length, metavar="L", help="of one specimen half")
    group.add_argument("--specimen-radius", type=length, metavar="R", help="from the sensor's centre to the edge")
    group.add_argument("--backing", type=material, metavar="K,C", help="behind each half (default: insulated)")
    group.add_argument("--opposite", type=material, metavar="K,C", help="on the far side, in place of a second half")
    group.add_argument("--heat-capacity", type=quantity("heat capacity"), metavar="C", help="per volume; fixes it")
    group.add_argument("--symmetry", choices=("isotropic", "uniaxial"), help="uniaxial needs --heat-capacity")
    add_uncertainty(parser, DEFAULT_UNCERTAINTIES)
