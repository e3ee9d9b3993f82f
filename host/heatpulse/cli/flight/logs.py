"""Getting what a board has logged: from its storage, or from its telemetry."""

import math
import time
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict

from rich.progress import BarColumn, DownloadColumn, Progress

from heatpulse import files
from heatpulse.cli import warn
from heatpulse.cli.connection import connect
from heatpulse.cli.flight.missions import require_logs
from heatpulse.cli.output import print_json
from heatpulse.codec import CODEC
from heatpulse.device.client import Client
from heatpulse.device.ports import open_port
from heatpulse.errors import HeatpulseError, InstrumentError
from heatpulse.flight import events, transfer
from heatpulse.records.run import Run
from heatpulse.records.writer import RecordWriter
from heatpulse.views.terminal import open_console, plain
from heatpulse_protocol.framing import Decoder


def fetch(options: Namespace) -> int:
    with connect(options) as client:
        require_logs(client)
        if options.delete or client.info["running"]:
            client.require_ready()
        fetched = download(client, options, options.delete)
    if options.json:
        print_json(asdict(fetched))
    else:
        kept = f"{len(fetched.deleted)} deleted from the board" if options.delete else "the board keeps its own"
        print(f"{len(fetched.new)} fetched and verified, {len(fetched.already_here)} here already; {kept}.")
        print(f"Next: heatpulse flight summary {options.out}")
    return InstrumentError.exit_status if fetched.problems else 0


def download(client: Client, options: Namespace, delete: bool = False) -> transfer.Fetched:
    console = open_console(stderr=True)
    with Progress(
        BarColumn(), DownloadColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("")
        try:
            fetched = transfer.fetch(client, options.out, delete, lambda n, of: bar.update(task, completed=n, total=of))
        except InstrumentError as error:
            raise InstrumentError(f"{error}\nFetch into {options.out} again, to go on from here") from None
    for problem in fetched.problems:
        warn(problem)
    return fetched


def listen(options: Namespace) -> int:
    path, console = options.out or files.first_free("telemetry", ".hp"), open_console()
    files.check_new(path)
    decoder, runs, shown = Decoder(CODEC), dict[int, Run](), None
    give_up, finished = time.monotonic() + (options.duration or math.inf), False
    with open_port(options.port, options.baud) as port, RecordWriter(path) as record, suppress(KeyboardInterrupt):
        console.print(f"Listening on {options.port}, into {path}. Ctrl-C stops.")
        while not finished and time.monotonic() < give_up:
            try:
                record.write(data := port.read(max(port.in_waiting, 1)))
            except OSError:
                raise InstrumentError(f"{options.port} was unplugged; what came is kept in {path}") from None
            for message in decoder.feed(data):
                if message.name == "event":
                    console.print(plain(f"{events.format_time(message)}  {events.describe(message)}"))
                    finished = finished or message["kind"] == "finish"
                elif (number := message.fields.get("run")) is not None:
                    runs = {number: (run := runs.get(number) or Run(number))}
                    with suppress(HeatpulseError):
                        run.add(message)
                    step = message.fields.get("step", -1)
                    if 0 <= step < len(run.steps) and (place := (number, step)) != shown:
                        shown, label = place, run.steps[step].get("label", run.steps[step]["op"])
                        console.print(plain(f"  {run.name}: step {step + 1} of {len(run.steps)}, {label}"))
    console.print(f"Recorded in {path}; {decoder.missing_frames} frames were lost on the way.")
    return 0
