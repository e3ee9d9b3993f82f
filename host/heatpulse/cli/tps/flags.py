from heatpulse.cli.arguments import Parser, quantity, rings
from heatpulse.cli.flags import Commands, add_board, add_command, add_files, add_output

_SUMMARY = "transient plane source"


def register(commands: dict[str, Commands]) -> None:
    _add_measure(add_command(commands["measure"], "tps", "tps.measure:measure_tps", _SUMMARY))
    _add_fit(add_command(commands["fit"], "tps", "tps.fit:fit_tps", _SUMMARY))


def _add_measure(parser: Parser) -> None:
    add_board(parser)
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
    add_files(parser, "a record, or CSV of time and temperature")
    parser.add_argument("--power", type=quantity("power"), metavar="P", help="heating power")
    _add_model(parser)


def _add_model(parser: Parser) -> None:
    length = quantity("length")
    parser.add_argument("--radius", type=length, metavar="R", help="of the sensor's outermost ring")
    parser.add_argument("--rings", type=rings, metavar="N|disk", help="the sensor's number of rings")
    parser.add_argument("--model", choices=("iso",), default="iso", help="the model of ISO 22007-2")
    parser.add_argument("--thickness", type=length, metavar="L", help="of one specimen half")
    parser.add_argument("--specimen-radius", type=length, metavar="R", help="from the sensor's centre to the edge")
