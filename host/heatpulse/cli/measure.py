"""What `measure` does for every method."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from heatpulse import files
from heatpulse.cli import method_module
from heatpulse.cli.connection import stopping_on_signals
from heatpulse.cli.output import show
from heatpulse.device.client import Client
from heatpulse.errors import HeatpulseError
from heatpulse.records.writer import RecordWriter
from heatpulse.views.live import Readout, open_readout
from heatpulse.views.terminal import open_console, plain


def measure(options: Namespace) -> int:
    return max(show(result, options.json) for result in method_module(options.method, "measure").results(options))


def record_path(options: Namespace) -> Path:
    material = (options.emulate or "").split(",")[0].lower()
    path = options.out or files.first_free(material if material.replace("-", "").isalnum() else options.method, ".hp")
    files.check_new(path)
    return path


@contextmanager
def recording(client: Client, path: Path, options: Namespace, summary: str) -> Iterator[Readout]:
    """Within this, all that the board sends is recorded, and Ctrl-C stops its run."""
    # From Python nothing is printed, and the signals are the caller's.
    is_called = getattr(options, "quiet", False)
    # With --json, standard output carries the result alone.
    console = open_console(stderr=options.json, quiet=is_called)
    title = f"{path.stem}: {summary}, " + ("emulated" if options.emulate else f"on {options.port}")
    with RecordWriter(path) as record, nullcontext() if is_called else stopping_on_signals(client):
        client.record = record
        try:
            with closing(open_readout(console, plain(title))) as readout:
                yield readout
        except HeatpulseError as error:
            raise type(error)(f"{error}\nWhat was measured is kept in {path}") from None
        finally:
            client.record = None
    console.print(f"Recorded in {path}\n")


def common_notes(options: Namespace, path: Path) -> dict[str, Any]:
    return {"name": path.stem[:80], "emulated": options.emulate is not None}


def given(**values: Any) -> dict[str, Any]:  # noqa: ANN401
    return {name: value for name, value in values.items() if value is not None}
