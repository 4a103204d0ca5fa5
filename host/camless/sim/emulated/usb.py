"""The PC's end of the emulated Pico's USB console."""

from typing import Any

from rp2040py.usb.cdc import USBCDC


class UsbHost:
    """Like a real host, it sends only when it has data, and it can stop taking the board's."""

    def __init__(self, chip: Any, received: bytearray) -> None:
        self.unsent = bytearray()
        self.connected = False
        self._received = received
        self._reading = True
        self._room = 0
        self._held = bytearray()
        self._transfer_waits = False
        self._controller = controller = chip.usb_ctrl
        self._cdc = USBCDC(controller)
        self._cdc.on_serial_data = self._take
        self._cdc.on_device_connected = self._on_connected
        self._control_read, controller.on_endpoint_read = controller.on_endpoint_read, self._on_read
        self._complete, controller._indicate_buffer_ready = controller._indicate_buffer_ready, self._on_done

    def exchange(self, reading: bool) -> None:
        self._reading = reading
        if reading:
            self._received += self._held
            self._held.clear()
            if self._transfer_waits:
                self._transfer_waits = False
                self._complete(self._cdc._in_endpoint, False)
        if self._room and self.unsent:
            packet = self.unsent[: self._room]
            del self.unsent[: self._room]
            self._room = 0
            self._controller.endpoint_read_done(self._cdc._out_endpoint, packet)

    def reset(self) -> None:
        self.connected = self._transfer_waits = False
        self._room = 0
        self._held.clear()
        self.unsent.clear()

    def _on_connected(self) -> None:
        self.connected = True

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == self._cdc._out_endpoint:
            self._room = size
            self.exchange(self._reading)
        else:
            self._control_read(endpoint, size)

    def _on_done(self, endpoint: int, to_board: bool) -> None:
        if self._reading or to_board or endpoint != self._cdc._in_endpoint:
            self._complete(endpoint, to_board)
        else:
            self._transfer_waits = True

    def _take(self, data: bytes | bytearray) -> None:
        (self._received if self._reading else self._held).extend(data)
