"""An emulated board behind a serial port."""

import json
import math
import tempfile
import threading
from pathlib import Path
from typing import Protocol, Self

from heatpulse_hil.bench import Bench
from heatpulse_hil.cable import Cable
from heatpulse_hil.flash import files_in, image_of, install_firmware
from heatpulse_hil.ports import Port, open_port
from heatpulse_hil.protocol_lockstep import LockstepPort
from heatpulse_hil.runners.interpreter import InterpreterRunner


class Runner(Protocol):
    name: str
    # What mpy-cross should compile for, or None if the runner wants source.
    architecture: str | None

    def run(self, bench: Bench, cable: Cable, flash: Path) -> None: ...

    def interrupt(self) -> None: ...


class Emulator:
    """Use it in a `with` block, and open `port` with pyserial. `speed` and `standing` are as for `Cable`."""

    def __init__(
        self,
        bench: Bench,
        runner: Runner | None = None,
        speed: float = math.inf,
        standing: bool = False,
        port: Port | None = None,
    ) -> None:
        port = port or open_port()
        self.bench = bench
        self.port = port.name
        self._lockstep = port if isinstance(port, LockstepPort) else None
        self.runner = runner or InterpreterRunner()
        self.cable = Cable(bench, port, speed, standing)
        self._folder = tempfile.TemporaryDirectory(prefix="heatpulse-flash-")
        # What the flash will hold when the board starts.
        self.flash = Path(self._folder.name)
        install_firmware(self.flash, self.runner.architecture)
        declared = {"resistors": dict(bench.plant.resistors), "sensor": dict(bench.plant.declared_sensor)}
        if any(declared.values()):
            calibration = {"format": 1} | {key: values for key, values in declared.items() if values}
            (self.flash / "calibration.json").write_text(json.dumps(calibration))
        self._finished = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="emulator", daemon=True)

    def __enter__(self) -> Self:
        self.bench.flash.data[:] = image_of(self.flash, len(self.bench.flash.data))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.cable.closing.set()
        if self._lockstep:
            self._lockstep.close()
        self._thread.join(1)
        self.runner.interrupt()
        self._thread.join()
        self._folder.cleanup()
        if self._error:
            raise EmulatorError(f"the emulator failed: {self._error}") from self._error

    def files(self) -> dict[str, bytes]:
        """What the flash holds: now, or on the chip runner once it has stopped."""
        return files_in(self.bench.flash.data)

    def wait(self) -> None:
        """Returns only if the emulator fails."""
        # Not `join`: Ctrl-C during one makes Python take the thread for finished.
        while not self._finished.wait(0.2):
            pass

    def _run(self) -> None:
        try:
            self.runner.run(self.bench, self.cable, self.flash)
        except Exception as error:
            self._error = error
        finally:
            self.cable.close()
            self._finished.set()


class EmulatorError(RuntimeError):
    pass
