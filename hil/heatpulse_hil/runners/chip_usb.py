"""The computer's side of the emulated chip's USB serial port.

rp2040py's own takes every packet at once, and answers every read at once even with nothing to say, which
would bury the chip in interrupts. This one takes a full-speed packet's time, and waits as a real host does.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.usb.cdc import USBCDC

from heatpulse_hil.cable import Cable

_CONTROL_ENDPOINT = 0
# Two packets of 64 bytes, as TinyUSB queues them, with their tokens and handshakes.
_TRANSFER_NANOSECONDS = 110_000


class UsbHost:
    def __init__(self, mcu: Any, cable: Cable, catch_up: Callable[[], None]) -> None:  # noqa: ANN401
        self._cable = cable
        self._catch_up = catch_up
        self._controller = controller = mcu.usb_ctrl
        self._serial = USBCDC(controller)
        self._from_board = bytearray()
        self._serial.on_serial_data = self._from_board.extend
        self._to_board = b""
        self._read_request: tuple[int, int] | None = None
        self._unacknowledged: int | None = None
        self._alarm = mcu.clock.create_alarm(self._acknowledge)

        self._control_read, controller.on_endpoint_read = controller.on_endpoint_read, self._on_read
        self._complete, controller._indicate_buffer_ready = controller._indicate_buffer_ready, self._on_transfer
        self._reset_serial, controller.on_reset = controller.on_reset, self._on_reset

    def exchange(self) -> None:
        self._catch_up()
        if self._from_board:
            self._cable.send(bytes(self._from_board))
            self._from_board.clear()
        if not self._to_board:
            self._to_board = self._cable.receive()
        self._offer()

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == _CONTROL_ENDPOINT:
            self._control_read(endpoint, size)
        else:
            self._read_request = (endpoint, size)
            self._offer()

    def _offer(self) -> None:
        if self._to_board and self._read_request and self._serial.dtr:
            (endpoint, size), self._read_request = self._read_request, None
            self._controller.endpoint_read_done(endpoint, self._to_board[:size], _TRANSFER_NANOSECONDS // 2000)
            self._to_board = self._to_board[size:]

    def _on_transfer(self, endpoint: int, to_board: bool) -> None:
        if to_board or endpoint == _CONTROL_ENDPOINT:
            self._complete(endpoint, to_board)
        else:
            self._unacknowledged = endpoint
            self._alarm.schedule(_TRANSFER_NANOSECONDS)

    def _acknowledge(self) -> None:
        if not self._cable.room:
            self._alarm.schedule(1_000_000)
        elif self._unacknowledged is not None:
            endpoint, self._unacknowledged = self._unacknowledged, None
            self._complete(endpoint, False)

    def _on_reset(self) -> None:
        self._read_request = self._unacknowledged = None
        self._reset_serial()
