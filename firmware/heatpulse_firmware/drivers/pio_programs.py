"""The programs that PIO runs. `asm_pio` supplies their names, and borrows this module's globals to do so."""

# ruff: noqa: F821
# pyright: reportUndefinedVariable=false, reportCallIssue=false, reportAttributeAccessIssue=false

from rp2 import PIO, asm_pio


@asm_pio()
def stamp() -> None:
    """Pushes the ticks of each falling edge of its pin.

    DMA keeps the transmit FIFO, four deep, topped up from the timer. So the fifth word that is pulled after an edge was
    read just after the first.
    """
    wait(1, pin, 0)
    wait(0, pin, 0)
    set(x, 4)
    label("flush")
    pull()
    jmp(x_dec, "flush")
    in_(osr, 30)
    push(noblock)


@asm_pio(out_init=PIO.OUT_LOW, set_init=PIO.OUT_HIGH, sideset_init=PIO.OUT_LOW, autopush=True, push_thresh=16)
def read_converter() -> None:
    """For each stamp, pushes it and the six bytes that follow RDATA1; SPI mode 1, four cycles to a bit.

    ADC2 has no data-ready pin. If the status byte announces a result of its, four bytes of ones follow, and the six
    after RDATA2. `set` drives the select, `out` the data and the side-set the clock. Y holds the next opcode, or 0.
    """
    label("idle")
    pull().side(0)
    set(y, 0x12).side(0)
    wrap_target()
    out(x, 16).side(0)
    in_(x, 16).side(0)
    out(x, 16).side(0)
    in_(x, 16).side(0)
    mov(osr, y).side(0)
    set(pins, 0).side(0)
    out(null, 24).side(0)
    label("opcode")
    out(pins, 1).side(1)[1]
    jmp(not_osre, "opcode").side(0)[1]
    # This rising edge brings the status byte's top bit, and lasts until the loop below has read it.
    set(x, 0x12).side(1)
    jmp(x_not_y, "last").side(1)
    set(y, 0x14).side(1)
    jmp(pin, "reply").side(1)
    label("last")
    set(y, 0).side(1)
    label("reply")
    set(x, 23).side(1)
    label("two_bits")
    nop().side(1)[1]
    in_(pins, 1).side(0)[1]
    nop().side(1)[1]
    in_(pins, 1).side(0)
    jmp(x_dec, "two_bits").side(0)
    set(pins, 1).side(0)
    mov(osr, invert(null)).side(0)
    jmp(not_y, "idle").side(0)
    wrap()
