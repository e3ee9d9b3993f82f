from machine import SPI, Pin, SoftSPI


class SpiDevice:
    """A chip with a select pin."""

    def __init__(self, name: str, spi: "SPI | SoftSPI", pins: dict) -> None:
        self.name = name
        self._transfer = spi.write_readinto
        self._select = Pin(pins[name + "_select"], Pin.OUT, value=1)

    def exchange(self, data: bytes) -> bytes:
        reply = bytearray(len(data))
        self._select(0)
        try:
            self._transfer(data, reply)
        finally:
            self._select(1)
        return bytes(reply)


def is_stuck(found: bytes) -> bool:
    return found in (bytes(len(found)), b"\xff" * len(found))


def describe_mismatch(found: bytes) -> str:
    """Why a read-back may have failed, in words that point at a wire."""
    if is_stuck(found):
        return "its data line stays " + ("high" if found[0] else "low")
    return "its registers read back wrong"
