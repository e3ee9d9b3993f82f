"""The flash as a block device under MicroPython's own littlefs, mounted as a Pico mounts it."""

from onboard import wire
from onboard.core import core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK_SIZE = 4096


class Flash:
    """The bench lets time pass before it answers, and soft timers run only after a write."""

    blocks = 0

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        buffer[:] = core.ask(wire.FLASH_READ, len(buffer) << 32 | block * BLOCK_SIZE + offset)

    def writeblocks(self, block: int, buffer: bytes, offset: int = 0) -> None:
        core.ask(wire.FLASH_PROGRAM, block * BLOCK_SIZE + offset, buffer)
        core.run_timer(core.now)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == 6:
            core.ask(wire.FLASH_ERASE, argument * BLOCK_SIZE)
        return self.blocks if operation == 4 else BLOCK_SIZE if operation == 5 else 0


def mount(runners: str) -> list[str]:
    """Returns where modules are found from now on. The firmware's are read from the folder that the flash was
    filled from, which starts it five times sooner."""
    vfs: Any = __import__("vfs")
    os: Any = __import__("os")
    folders = {"/firmware": os.getcwd(), "/emulation": runners}
    vfs.umount("/")
    for place, folder in folders.items():
        vfs.mount(vfs.VfsPosix(folder), place)
    vfs.mount(vfs.VfsLfs2(Flash(), progsize=256), "/")
    os.chdir("/")
    return ["/firmware", "/emulation"]
