"""The files of a deployed board, found without importing the firmware, which runs only on a board."""

import functools
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mpy_cross
from littlefs import LittleFS, UserContext

from heatpulse_hil.chips.nor_flash import BLOCK_SIZE, BLOCKS, PAGE_SIZE
from heatpulse_protocol.board import PACKAGES, STARTUP_SCRIPTS

# As `board deploy` compiles it. The other runners keep line numbers and assertions.
_SQUEEZED = {"armv6m": ("-O3",)}


def install_firmware(folder: Path, architecture: str | None) -> None:
    """Compiled for this architecture, or as source if there is none."""
    for name, content in _firmware(architecture).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def image_of(folder: Path, size: int = BLOCK_SIZE * BLOCKS) -> bytes:
    """A littlefs that holds the folder's files."""
    context = UserContext(size)
    # The oldest version, which any image can mount.
    files = _filesystem(context, disk_version=0x00020000)
    files.format()
    files.mount()
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.is_dir():
            files.mkdir(name)
        else:
            with files.open(name, "wb") as file:
                file.write(path.read_bytes())
    files.unmount()
    return bytes(context.buffer)


def files_in(image: bytes | bytearray) -> dict[str, bytes]:
    context = UserContext(len(image))
    context.buffer[:] = image
    files, found = _filesystem(context), {}
    files.mount()
    for folder, _, names in files.walk("/"):
        for name in names:
            with files.open(path := f"{folder}/{name}".lstrip("/"), "rb") as file:
                found[path] = file.read()
    return found


def _filesystem(context: UserContext, **settings: Any) -> Any:  # noqa: ANN401
    """Not mounted: the library would format one that it cannot mount."""
    sizes = {
        "block_size": BLOCK_SIZE,
        "block_count": len(context.buffer) // BLOCK_SIZE,
        "prog_size": PAGE_SIZE,
        "read_size": 32,
    }
    return LittleFS(context, mount=False, cache_size=4 * PAGE_SIZE, **sizes, **settings)


@functools.cache
def _firmware(architecture: str | None) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for package in PACKAGES:
            spec = find_spec(package)
            assert spec is not None and spec.origin is not None
            shutil.copytree(Path(spec.origin).parent, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
        for script in STARTUP_SCRIPTS:
            (folder / PACKAGES[0] / script).replace(folder / script)
        for source in sorted(folder.glob("*/**/*.py")) if architecture else ():
            if mpy_cross.run(
                f"-march={architecture}",
                *_SQUEEZED.get(architecture or "", ()),
                source.relative_to(folder).as_posix(),
                cwd=folder,
            ).wait():
                raise RuntimeError(f"mpy-cross cannot compile {source.name}")
            source.unlink()
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
