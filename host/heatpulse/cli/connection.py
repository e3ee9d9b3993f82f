"""Reaching the board that the options name."""

import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from heatpulse.device.client import Client
from heatpulse.device.link import PATIENCE
from heatpulse.device.ports import only_pico
from heatpulse.errors import InputError

_EMULATION_FLAGS = ("seed", "speed", "cpython", "uf2")
# An emulator in this process is never unplugged, but a busy machine can make it slow.
_EMULATOR_PATIENCE, _CHIP_PATIENCE = 120.0, 400.0


@contextmanager
def port_of(options: Namespace, standing: bool = False) -> Iterator[tuple[str, float]]:
    """The port's name, and the seconds of silence to put up with on it."""
    if options.emulate is None:
        for flag in _EMULATION_FLAGS:
            if getattr(options, flag, None) is not None:
                raise InputError(f"--{flag} goes with --emulate, not with --port")
        yield options.port or only_pico(), options.timeout or PATIENCE
    else:
        from heatpulse.cli.emulation import emulated_board

        with emulated_board(options, standing) as emulator:
            yield emulator.port, options.timeout or (_CHIP_PATIENCE if options.uf2 else _EMULATOR_PATIENCE)


@contextmanager
def connect(options: Namespace) -> Iterator[Client]:
    with port_of(options) as (port, patience), Client(port, patience) as client:
        yield client


@contextmanager
def stopping_on_signals(client: Client) -> Iterator[None]:
    """Ctrl-C asks the board to stop, and the run's last frames are still recorded. A second one gives up."""

    def request_stop(*_: object) -> None:
        if client.stop_requested.is_set():
            raise KeyboardInterrupt
        client.stop_requested.set()

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # Under nohup, a hang-up is meant to be ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)
    previous = {number: signal.signal(number, request_stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
