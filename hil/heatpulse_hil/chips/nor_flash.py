"""The part of the Pico's flash that holds its files."""

import numpy as np

BLOCK_SIZE, BLOCKS, PAGE_SIZE = 4096, 352, 256
_PAGE_TIME = 0.5e-3
_ERASE_TIME, _SLOWEST_ERASE, _SLOW_SHARE = 45e-3, 0.4, 0.02


class NorFlash:
    def __init__(self, random: np.random.Generator, blocks: int = BLOCKS) -> None:
        self.data = bytearray(b"\xff" * (BLOCK_SIZE * blocks))
        # When each erase and each program began and ended. No interrupt runs meanwhile.
        self.stalls: list[tuple[float, float]] = []
        self.erases = 0
        self._random = random

    def duration(self, data: bytes | None) -> float:
        if data is not None:
            return _PAGE_TIME * -(-len(data) // PAGE_SIZE)
        return _SLOWEST_ERASE if self._random.random() < _SLOW_SHARE else _ERASE_TIME

    def change(self, address: int, data: bytes | None, interrupted: bool) -> None:
        """Programs the data, which can only clear bits; or without any, erases a block."""
        cells = np.frombuffer(self.data, np.uint8)[address : address + (BLOCK_SIZE if data is None else len(data))]
        # The bits that get there. Pages are programmed in turn, and a block is erased all at once.
        reached = np.full(len(cells), 0xFF, np.uint8)
        if interrupted:
            start = 0 if data is None else int(self._random.integers(len(cells))) // PAGE_SIZE * PAGE_SIZE
            end = len(cells) if data is None else start + PAGE_SIZE
            share = self._random.random()
            reached[start:end] = np.packbits(self._random.random(8 * len(reached[start:end])) < share)
            reached[end:] = 0
        if data is None:
            self.erases += 1
            cells |= reached
        else:
            cells &= np.frombuffer(data, np.uint8) | ~reached
