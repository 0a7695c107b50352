"""One universe through an Enttec DMX USB Pro, or an interface that takes its messages.

It appears as a serial port, and by itself repeats the last frame on the DMX line.
"""

import errno
import os
import sys
from collections.abc import Callable
from contextlib import suppress

import serial
import trio

from devices.background import off_loop
from devices.dmx import packets
from devices.dmx.output import DmxOutput, Stream
from devices.output import DeviceError

if sys.platform == "win32":
    _PORT_ERRORS = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)

IN_USE = "another program has it"

_BAUD = 115_200  # the Pro takes any; those that copy it expect this
_WATCH_SECONDS = 0.25
_STALLED_SECONDS = 1
_PULLED = "it has been unplugged"
_STALLED = "it takes no data; unplug it, and put it back"
_CURES = {
    errno.ENOENT: "plug it in, or find its name with `ls /dev/serial/by-id`",
    errno.EACCES: "add the user to the group that owns it, usually dialout",
    errno.EPERM: "if this is the service, run `tsq service install` again",
    errno.EAGAIN: IN_USE,
    errno.EBUSY: IN_USE,
}


def open_port(device: str) -> serial.Serial:
    """This can block."""
    try:
        return serial.Serial(device, _BAUD, timeout=0, write_timeout=0, exclusive=True)
    except _PORT_ERRORS as error:
        if sys.platform == "win32":  # where pyserial keeps the cause to itself
            cure = "is it plugged in, free, and so named in Device Manager (COM3, say)?"
        else:
            cure = _CURES.get(getattr(error, "errno", None) or 0, "it is not a serial port")
        raise DeviceError(f"cannot open the USB DMX interface {device}; {cure}") from None


def _write_some(port: serial.Serial, data: bytes) -> bytes:
    """Return what there was no room for."""
    if sys.platform == "win32":
        return data[port.write(data) :]
    return data[os.write(port.fileno(), data) :]  # pyserial would spin while the port is full


class UsbDmxOutput(DmxOutput):
    _port: serial.Serial | None = None
    _unwritten = b""  # the rest of a message, which must go before any other
    _taken_at = 0.0  # when the interface last took all that it was given
    _is_behind = False

    def _open(self) -> None:
        self._port = open_port(self._node.host)

    def _let_go(self) -> None:
        if port := self._port:
            self._port = None
            with suppress(*_PORT_ERRORS), port:
                if self._is_behind:  # or closing would wait for it
                    port.reset_output_buffer()

    def _send_frame(self, stream: Stream, frame: bytes, *, last: bool = False) -> None:
        stream.frame = frame
        if not self._port:
            return
        try:
            self._is_behind = not self._write(self._port, packets.enttec_dmx(frame))
        except OSError:
            self._is_behind = True
        if self._is_behind:
            stream.times_sent = 0  # so that it is soon tried again
        else:
            self.sent += 1

    def _write(self, port: serial.Serial, message: bytes) -> bool:
        """Whether all of it went. Frames are left out, not queued, so the lights never lag."""
        if self._unwritten:
            self._unwritten = _write_some(port, self._unwritten)
        if self._unwritten or port.out_waiting > len(message):
            return False
        self._unwritten = _write_some(port, message)
        return not self._unwritten

    async def _watch(self, on_change: Callable[[], None]) -> None:
        while True:
            before = self.connected, self.problem
            await (self._look_at(self._port) if self._port else self._look_for_it())
            if (self.connected, self.problem) != before:
                on_change()
            await trio.sleep(_WATCH_SECONDS)

    async def _look_at(self, port: serial.Serial) -> None:
        try:
            port.out_waiting  # noqa: B018 (it fails once the device has gone)
        except OSError:
            self.connected, self.problem, self._port = False, _PULLED, None
            with suppress(OSError):
                await off_loop(port.close)  # while it is open, the device cannot get its name back
            return
        if not (self._is_behind and self._taken_at):
            self._taken_at = trio.current_time()
        is_stalled = trio.current_time() - self._taken_at > _STALLED_SECONDS
        self.problem = _STALLED if is_stalled else None

    async def _look_for_it(self) -> None:
        try:
            self._port = await off_loop(lambda: open_port(self._node.host))
        except DeviceError as error:
            self.problem = str(error)
        else:
            self.connected, self.problem, self._unwritten, self._is_behind = True, None, b"", False
            self._send_afresh()
