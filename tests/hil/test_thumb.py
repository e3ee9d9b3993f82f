"""The compiled instructions against rp2040py's, which were written apart from them."""

import random

import pytest
from rp2040py.rp2040 import RP2040

from heatpulse_hil.runners.processor import CYCLE_NANOSECONDS, Processor, compiled_core

pytestmark = pytest.mark.skipif(not compiled_core(), reason="there is no C compiler")
RAM, CODE, SIO = 0x20000000, 0x20002000, 0xD0000000
EDGES = (0, 1, 31, 32, 33, 255, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)


def state_of(mcu):
    core = mcu.core
    return list(core.registers), (core.n, core.z, core.c, core.v, core.pm), bytes(mcu.sram[:0x1400])


def rp2040py_errs(code, registers):
    """Its carry is wrong after a shift by a register of 0, or of 32 and more, and its overflow after a carry into one
    of 0x7FFFFFFF. There thumb.c follows the Architecture Reference Manual."""
    operation, first, second = code >> 6 & 0x3FF, registers[code & 7], registers[code >> 3 & 7]
    if operation in (0x102, 0x103, 0x104):
        return not 0 < second & 255 < 32
    return operation in (0x105, 0x106) and 0x7FFFFFFF in (first, second)


def test_random_instructions_give_the_same_results_and_cycles():
    draw, ours, theirs = random.Random(0), RP2040(), RP2040()
    processor, compared = Processor(ours), 0
    ours.sram[:0x1400] = theirs.sram[:0x1400] = draw.randbytes(0x1400)
    for _ in range(20_000):
        choices = (draw.getrandbits(32), draw.choice(EDGES), RAM + 4 * draw.randrange(64, 512), 4 * draw.randrange(64))
        registers = [draw.choice(choices) for _ in range(13)] + [RAM + 0x800, choices[0], CODE]
        # The arithmetic between registers has few encodings, and the most ways to go wrong.
        code = draw.choice((draw.getrandbits(32), draw.getrandbits(32), 0x4000 + draw.getrandbits(11)))
        flags = [draw.random() < 0.5 for _ in range(4)]
        for mcu in (ours, theirs):
            mcu.write_uint32(CODE, code)
            mcu.core.n, mcu.core.z, mcu.core.c, mcu.core.v = flags
            for index, value in enumerate(registers):
                mcu.core.registers[index] = value
        before = ours.clock.nanos
        if not rp2040py_errs(code, registers) and processor.run_compiled(1):
            cycles = theirs.core.execute_instruction()
            assert state_of(ours) == state_of(theirs), f"{code:08x} {registers} {flags}"
            assert ours.clock.nanos - before == cycles * CYCLE_NANOSECONDS, f"{code:08x}"
            compared += 1
    assert compared > 12_000


@pytest.mark.parametrize(("offset", "expected"), [(0x60, (0x7FFFFFFC, 1)), (0x68, (0xFFFFFFFD, 0xFFFFFFFF))])
def test_the_divider_takes_minus_seven_as_unsigned_or_signed(offset, expected):
    mcu = RP2040()
    # str r1, [r0]; str r2, [r0, #4]; ldr r1, [r3]; ldr r2, [r3, #4]
    mcu.sram[0x2000:0x2008] = bytes.fromhex("0160 4260 1968 5a68")
    for index, value in {0: SIO + offset, 1: 0xFFFFFFF9, 2: 2, 3: SIO + 0x70, 15: CODE}.items():
        mcu.core.registers[index] = value
    assert Processor(mcu).run_compiled(4)
    assert (mcu.core.registers[1], mcu.core.registers[2]) == expected
