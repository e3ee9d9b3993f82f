"""The files of a deployed board, found without importing the firmware, which runs only on a board."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import mpy_cross

from heatpulse_protocol.board import PACKAGES, STARTUP_SCRIPTS


def install_firmware(flash: Path, architecture: str | None) -> None:
    """Compiled for this architecture, or as source if there is none."""
    for package in PACKAGES:
        spec = find_spec(package)
        assert spec is not None and spec.origin is not None
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(spec.origin).parent, flash / package, ignore=ignore, dirs_exist_ok=True)
    for script in STARTUP_SCRIPTS:
        (flash / PACKAGES[0] / script).replace(flash / script)
    if architecture:
        for source in sorted(flash.glob("*/**/*.py")):
            if mpy_cross.run(f"-march={architecture}", source.relative_to(flash).as_posix(), cwd=flash).wait():
                raise RuntimeError(f"mpy-cross cannot compile {source.name}")
            source.unlink()
