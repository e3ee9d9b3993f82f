from pathlib import Path

from heatpulse.cli.arguments import Parser, choices_list, quantity, signed_quantity
from heatpulse.cli.flags import Commands, add_board, add_files, add_json, add_method, add_output, add_thermocouple_type
from heatpulse.methods.probe.inputs import INPUTS

_EXAMPLES = {
    "measure": ["--emulate germanium", "--port /dev/ttyACM0 --from cold --start 20mm --end 60mm --store-offset"],
    "fit": ["profile.csv --from cold --profile corrected.csv", "up.csv down.csv --from cold,hot"],
    "plan": ["--diameter 0.5mm --conductivity 25 --transfer 350 --gradients 2K/mm,1K/mm"],
}


def register(commands: dict[str, Commands]) -> None:
    measure, fit, plan = add_method(commands, "probe", "a melt's interface, by a moving thermocouple", _EXAMPLES)
    add_board(measure)
    measure.add_argument("--from", dest="entry", choices=("cold", "hot"), help="the zone that the stem comes from")
    place = signed_quantity("length")
    measure.add_argument("--start", type=place, metavar="X", help="where the tip is; X grows toward the hot zone")
    measure.add_argument("--end", type=place, metavar="X", help="where the scan ends")
    measure.add_argument("--step", type=quantity("length"), metavar="D", help="between readings (default 0.5mm)")
    measure.add_argument("--dwell", type=quantity("time"), metavar="T", help="of each, once settled (default 2s)")
    measure.add_argument("--store-offset", action="store_true", help="fit the offset, and keep it in the calibration")
    add_thermocouple_type(measure)
    add_output(measure)
    add_files(
        fit,
        "a record, or a table of position and temperature; two from opposite ends are fitted as one",
        INPUTS,
        "length",
        thermal=True,
    )
    fit.add_argument(
        "--from",
        dest="entry",
        type=choices_list(("cold", "hot")),
        metavar="cold|hot",
        help="the stem's zone, for each file",
    )
    fit.add_argument("--profile", type=Path, metavar="FILE.csv", help="write the corrected profile")
    plan.add_argument(
        "--gradients", type=_gradients, default=[2e3, 1e3], metavar="COLD,HOT", help="a guess (default 2K/mm,1K/mm)"
    )
    add_json(plan)
    for parser in (measure, fit, plan):
        _add_offset(parser, parser is not plan)


def _gradients(text: str) -> list[float]:
    return [quantity("temperature gradient")(part) for part in text.split(",")]


def _add_offset(parser: Parser, fits: bool) -> None:
    group = parser.add_argument_group("the offset, given or computed from the probe")
    group.add_argument("--offset", type=quantity("length"), metavar="L", help="how far behind its tip the probe reads")
    if fits:
        group.add_argument("--fit-offset", action="store_true", help="fit it, even if the board or record holds one")
    group.add_argument("--diameter", type=quantity("length"), metavar="D", help="the probe's")
    group.add_argument("--conductivity", type=quantity("conductivity"), metavar="K", help="along the probe")
    group.add_argument("--transfer", type=quantity("heat transfer coefficient"), metavar="H", help="from its surface")
