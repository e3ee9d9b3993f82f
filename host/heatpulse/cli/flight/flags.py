from pathlib import Path

from heatpulse.cli.arguments import Parser, quantities, quantity, whole_number
from heatpulse.cli.flags import Commands, add_command, add_emulation, add_json, add_port


def register(actions: Commands) -> None:
    add_command(actions, "example", "flight.missions:example", "print a commented mission", "> mission.toml")
    add_json(_on_mission(actions, "check", "flight.missions:check", "validate a mission, and total what it takes", ""))

    summary = "fly a mission on the emulated board"
    rehearse = _on_mission(actions, "rehearse", "flight.emulation:rehearse", summary, "--out rehearsal --power-cut 20s")
    rehearse.add_argument("--out", type=Path, required=True, metavar="FOLDER", help="for its records")
    rehearse.add_argument(
        "--power-cut", type=quantities("time"), default=[], metavar="T,...", help="cut the power at these times"
    )
    add_json(rehearse)
    add_emulation(rehearse, "as fast as it can")

    panel = _on_mission(actions, "panel", "flight.emulation:panel", "try the front panel on the emulated board", "")
    panel.add_argument("--out", type=Path, metavar="FOLDER", help="keep its records here")
    add_emulation(panel, "1")

    add_port(_on_mission(actions, "load", "flight.missions:load", "store a mission, for the next power-up", ""))
    status = add_command(actions, "status", "flight.missions:status", "show the board's mission and storage", "")
    add_port(status)
    add_json(status)
    add_port(add_command(actions, "abort", "flight.missions:abort", "end the board's mission, or disarm it", ""))

    fetch = add_command(actions, "fetch", "flight.logs:fetch", "download the board's records", "--out flight-1")
    fetch.add_argument("--out", type=Path, default=Path("flight"), metavar="FOLDER", help="default: flight")
    fetch.add_argument("--delete", action="store_true", help="remove each from the board once it is verified")
    add_port(fetch)
    add_json(fetch)

    timeline = add_command(actions, "summary", "flight.timeline:summary", "show a mission's timeline", "flight-1")
    timeline.add_argument("folder", type=Path, metavar="FOLDER", help="as `fetch` or `rehearse` left it")
    add_json(timeline)

    listen = add_command(actions, "listen", "flight.logs:listen", "follow the telemetry", "--port /dev/ttyUSB0")
    listen.add_argument("--port", required=True, help="the serial port that receives it")
    listen.add_argument("--baud", type=whole_number(300, 4_000_000), default=115200, help="default 115200")
    listen.add_argument("--out", type=Path, metavar="RECORD", help="default: a new name in this folder")
    listen.add_argument("--duration", type=quantity("time"), metavar="T", help="default: to the mission's end")


def _on_mission(actions: Commands, name: str, function: str, summary: str, example: str) -> Parser:
    parser = add_command(actions, name, function, summary, f"mission.toml {example}")
    parser.add_argument("mission", type=Path, metavar="MISSION", help="a TOML file")
    return parser
