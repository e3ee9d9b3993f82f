"""The path from data-ready to the ring, under real MicroPython with the heap locked."""

from support import micropython

PRELUDE = """
import micropython, time
class Pin:
    OUT = IN = PULL_UP = 0
    def __init__(self, *arguments, **keywords): pass
    def __call__(self, level): pass
class SPI:
    def __init__(self, reply): self.reply = reply
    def write_readinto(self, data, into):
        for index in range(len(into)): into[index] = self.reply[index]
class machine: pass
machine.Pin, machine.SPI = Pin, SPI
sys.modules["machine"] = machine
from heatpulse_protocol.board import BOARD
from heatpulse_firmware.drivers.ads1263 import Ads1263
from heatpulse_firmware.drivers.max31856 import Max31856
from heatpulse_firmware.ring import Ring
def locked(handler, times):
    micropython.heap_lock()
    try:
        for _ in range(times): handler(None)
    finally:
        micropython.heap_unlock()
def taken(ring):
    block = bytearray(20000)
    return block[: ring.take(memoryview(block), 0)]
"""


def run(source):
    return micropython.run(PRELUDE + source)


def test_the_lock_catches_an_allocation():
    assert "MemoryError" in run("locked(lambda pin: [pin], 1)")


def test_the_converter_handler_allocates_nothing_even_when_it_overruns():
    printed = run("""
chip = Ads1263(SPI(b"\\x00\\xc0\\x7f\\xff\\xff\\xff\\xef"), BOARD)
chip._uses_adc2 = True
locked(chip.on_ready, 1100)
data = taken(chip.adc1.ring)
print(len(data) // 10, chip.adc1.ring.overruns, len(taken(chip.adc2.ring)) // 10, data[-6:].hex())
""")
    assert printed == "1023 77 63 c07fffffffef"


def test_the_thermocouple_handler_allocates_nothing():
    printed = run("""
chip = Max31856("tc0", SPI(bytes(range(17))), BOARD)
locked(chip.on_ready, 3)
print(taken(chip.ring)[-8:].hex())
""")
    assert printed == "01020b0c0d0e0f10"


def test_the_ring_keeps_order_and_all_30_bits_of_ticks_as_it_wraps():
    printed = run("""
ring, seen = Ring(bytearray(5 * 10), 10), []
for n in range(20):
    ring.push((1 << 30) - 1 - n, bytes(7))
    if n % 3 == 2:
        data = taken(ring)
        seen += [(1 << 30) - 1 - int.from_bytes(data[at : at + 4], "little") for at in range(0, len(data), 10)]
print(seen == list(range(18)), ring.overruns)
""")
    assert printed == "True 0"


def test_samples_are_screened_as_the_datasheet_says():
    printed = run("""
chip = Ads1263(SPI(bytes(7)), BOARD)
def good(source, reply):
    return int(source.first_bad(bytes(4) + bytes.fromhex(reply), 0, 10) == 10)
print([good(chip.adc1, reply) for reply in
       ("40123456781c", "408000000031", "40ffffffffde", "40123456781d",
        "000000000000", "41123456781c", "ffffffffffff")],
      good(chip.adc2, "80123456007c"), good(chip.adc2, "40123456007c"))
""")
    assert printed == "[1, 1, 1, 0, 0, 0, 0] 1 0"
