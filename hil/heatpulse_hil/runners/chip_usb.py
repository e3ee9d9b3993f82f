"""The computer's side of the emulated chip's USB serial port.

rp2040py's own takes every packet at once, and answers every read at once even with nothing to say, which
would bury the chip in interrupts. This one takes a full-speed packet's time, and waits as a real host does.
It also sends frames, and lets the bus fall silent when the cable is pulled.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import usb
from rp2040py.usb.cdc import USBCDC

from heatpulse_hil.cable import Cable

_CONTROL_ENDPOINT = 0
# One packet of 64 bytes. It is on the wire for half of this; the rest allows for a host that is not already asking.
_TRANSFER_NANOSECONDS = 110_000
_FRAME_NANOSECONDS = 1_000_000
# The controller takes this many missing frames for a suspend.
_SUSPENDING_FRAMES = 3
_START_OF_FRAME = 1 << 17
_WAITING = usb.USB_BUF_CTRL_AVAILABLE | usb.USB_BUF_CTRL_FULL


class UsbHost:
    def __init__(self, mcu: Any, cable: Cable, catch_up: Callable[[], None]) -> None:  # noqa: ANN401
        self._cable = cable
        self._catch_up = catch_up
        self._controller = controller = mcu.usb_ctrl
        self._words = mcu.usb_dpram.cast("I")
        self._serial = USBCDC(controller)
        self._in_packet, self._from_board = bytearray(), bytearray()
        self._serial.on_serial_data = self._in_packet.extend
        self._to_board = b""
        self._read_request: tuple[int, int] | None = None
        self._unacknowledged: int | None = None
        self._missing_frames = 0
        self._alarm = mcu.clock.create_alarm(self._acknowledge)
        self._frame_alarm = mcu.clock.create_alarm(self._begin_frame)
        self._frame_alarm.schedule(_FRAME_NANOSECONDS)
        cable.on_plug = self._enumerate

        self._control_read, controller.on_endpoint_read = controller.on_endpoint_read, self._on_read
        self._complete, controller._indicate_buffer_ready = controller._indicate_buffer_ready, self._on_transfer
        self._reset_serial, controller.on_reset = controller.on_reset, self._on_reset
        self._read, controller.read_uint32 = controller.read_uint32, self._read_register
        self._write, controller.write_uint32 = controller.write_uint32, self._write_register

    def exchange(self) -> None:
        self._catch_up()
        if self._from_board:
            self._cable.send(bytes(self._from_board))
            self._from_board.clear()
        if not self._to_board:
            self._to_board = self._cable.receive()
        self._offer()

    def _begin_frame(self) -> None:
        controller = self._controller
        self._frame_alarm.schedule(_FRAME_NANOSECONDS)
        if self._cable.is_suspended:
            self._missing_frames += 1
            if self._missing_frames == _SUSPENDING_FRAMES:
                self._signal(usb.SIE_SUSPENDED)
            return
        if self._missing_frames >= _SUSPENDING_FRAMES:
            self._signal(usb.SIE_RESUME)
        self._missing_frames = 0
        controller._sof_frame_number += 1
        controller._int_raw |= _START_OF_FRAME
        controller.check_interrupts()

    def _signal(self, status: int) -> None:
        self._controller._sie_status |= status
        self._controller._sie_status_updated()

    def _enumerate(self) -> None:
        self._missing_frames = 0
        self._on_reset()
        self._controller.reset_device()

    def _read_register(self, offset: int) -> int:
        if offset == usb.SOF_RD:
            self._controller._int_raw &= ~_START_OF_FRAME
            self._controller.check_interrupts()
        return self._read(offset)

    def _write_register(self, offset: int, value: int) -> None:
        # On the chip, a write clears this bit too.
        if offset == usb.SIE_STATUS:
            self._controller._sie_status &= ~(self._controller.raw_write_value & usb.SIE_SUSPENDED)
        self._write(offset, value)

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == _CONTROL_ENDPOINT:
            self._control_read(endpoint, size)
        else:
            self._read_request = (endpoint, size)
            self._offer()

    def _offer(self) -> None:
        if self._to_board and self._read_request and self._serial.dtr and not self._cable.is_suspended:
            (endpoint, size), self._read_request = self._read_request, None
            self._controller.endpoint_read_done(endpoint, self._to_board[:size], _TRANSFER_NANOSECONDS // 2000)
            self._to_board = self._to_board[size:]

    def _on_transfer(self, endpoint: int, to_board: bool) -> None:
        if to_board or endpoint == _CONTROL_ENDPOINT:
            self._complete(endpoint, to_board)
        else:
            self._unacknowledged = endpoint
            self._words[_buffer_control(endpoint)] |= _WAITING
            self._alarm.schedule(_TRANSFER_NANOSECONDS)

    def _acknowledge(self) -> None:
        if self._cable.is_suspended or not self._cable.room:
            self._alarm.schedule(_FRAME_NANOSECONDS)
        elif self._unacknowledged is not None:
            endpoint, self._unacknowledged = self._unacknowledged, None
            self._from_board += self._in_packet
            self._in_packet.clear()
            self._words[_buffer_control(endpoint)] &= ~_WAITING
            self._complete(endpoint, False)

    def _on_reset(self) -> None:
        self._read_request = self._unacknowledged = None
        self._in_packet.clear()
        self._reset_serial()


def _buffer_control(endpoint: int) -> int:
    """The word of the controller's RAM that describes the endpoint's packet to the host."""
    return usb.EP0_IN_BUFFER_CONTROL // 4 + 2 * endpoint
