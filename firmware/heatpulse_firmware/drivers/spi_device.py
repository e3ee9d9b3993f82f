from machine import SPI, Pin


class SpiDevice:
    """A chip on the shared bus, with a select pin and a data-ready pin.

    Data-ready interrupts use the bus, so `exchange` is only for when all of them are detached.
    """

    def __init__(self, name: str, spi: SPI, pins: dict) -> None:
        self.name = name
        self._transfer = spi.write_readinto
        self._select = Pin(pins[name + "_select"], Pin.OUT, value=1)
        self._ready = Pin(pins[name + "_ready"], Pin.IN, Pin.PULL_UP)

    def exchange(self, data: bytes) -> bytes:
        reply = bytearray(len(data))
        self._select(0)
        try:
            self._transfer(data, reply)
        finally:
            self._select(1)
        return bytes(reply)

    def attach(self) -> None:
        self._ready.irq(self.on_ready, Pin.IRQ_FALLING, hard=True)  # pyright: ignore[reportArgumentType] - viper has no None

    def detach(self) -> None:
        self._ready.irq(None)

    def on_ready(self, pin: object) -> object:
        raise NotImplementedError


def is_stuck(found: bytes) -> bool:
    return found in (bytes(len(found)), b"\xff" * len(found))


def describe_mismatch(found: bytes) -> str:
    """Why a read-back may have failed, in words that point at a wire."""
    if is_stuck(found):
        return "its data line stays " + ("high" if found[0] else "low")
    return "its registers read back wrong"
