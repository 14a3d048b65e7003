"""Where a stream's bytes come from. A read waits only briefly, so that time can be kept."""

import contextlib
import os
import select
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from pytracker.values.errors import InputError, import_extra, warn

NAP = 0.005  # s
PAUSE = 0.05  # s of silence that end a round
RETRY = 0.5  # s between tries to open a port
SETTLE = 1.0  # s for a device to speak by itself, or to act on a command
CHUNK = 1 << 16  # bytes
_CUT = "\ufffd\n".encode()  # spoils a line that an unplug has cut, whose last number may be short


class Start(NamedTuple):
    """What makes a device print its ranges."""

    commands: Sequence[bytes] = ()
    toggles: bool = False  # the commands would stop a running device, so it must be silent


# Two returns within a second open the shell.
STARTS = {
    f"dwm1001-{word}": Start((b"\r\r", f"{word}\r".encode()), True) for word in ("lec", "les")
}


class Port(Protocol):
    """A source of bytes."""

    gone: bool  # it is unplugged

    def read(self) -> bytes | None:
        """What has come, which may be nothing. None at the end."""


class Pipe:
    """A file descriptor."""

    gone = False

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def read(self) -> bytes | None:
        """As `Port.read`. On Windows, it waits for as long as it takes."""
        if os.name == "posix" and not select.select([self._descriptor], [], [], 0)[0]:
            time.sleep(NAP)  # lines that gather meanwhile cost less than each by itself
            return b""
        return os.read(self._descriptor, CHUNK) or None


class SerialPort:
    """A port or a URL of pyserial. `heard` counts the rounds that have been understood."""

    def __init__(
        self, name: str, baud: int, start: Start, reconnect: bool, heard: Callable[[], int]
    ) -> None:
        self._serial = import_extra("serial", "serial")
        self._name, self._baud, self._start = name, baud, start
        self._reconnect, self._heard = reconnect, heard
        self._device: Any = None
        self.gone = True
        self._unsent: list[bytes] = []
        self._due, self._before, self._mid_line = 0.0, 0, False
        try:
            self._open()
        except (OSError, ValueError, OverflowError) as error:
            if not (reconnect and isinstance(error, OSError)):
                raise InputError(f"{name}: cannot be opened: {error}") from None
            warn(f"{name}: cannot be opened yet, so it is waited for: {error}")

    def _open(self) -> None:
        self._due = time.monotonic() + RETRY
        self._device = self._serial.serial_for_url(self._name, self._baud, timeout=0)
        self.gone = False
        self._unsent, self._due = list(self._start.commands), time.monotonic() + SETTLE

    def read(self) -> bytes | None:
        """As `Port.read`. It ends at an unplug, unless it is to reconnect."""
        chunk = b""
        if self._device is not None:
            try:
                chunk = self._device.read(CHUNK)
                self._wake(bool(chunk))
            except OSError:
                self.close()
                warn(f"{self._name}: the device has gone" + "; waiting for it" * self._reconnect)
                chunk = _CUT * self._mid_line
        elif not self._reconnect:
            return None
        elif time.monotonic() >= self._due:
            with contextlib.suppress(OSError):
                self._open()
                self._before = self._heard()
                warn(f"{self._name}: connected")
        if chunk:
            self._mid_line = not chunk.rstrip(b"\0").endswith((b"\r", b"\n"))
        else:
            time.sleep(NAP)
        return chunk

    def _wake(self, spoke: bool) -> None:
        """Send the next command, unless the device is ranging already."""
        if not self._unsent:
            return
        now, begun = time.monotonic(), len(self._unsent) < len(self._start.commands)
        if self._heard() > self._before and (self._start.toggles or not begun):
            self._unsent = []
        elif spoke and self._start.toggles:
            self._due = now + SETTLE
        elif now >= self._due:
            self._device.write(self._unsent.pop(0))
            self._due = now + SETTLE

    def close(self) -> None:
        """Let go of the device."""
        device, self._device, self.gone = self._device, None, True
        if device is not None:
            with contextlib.suppress(OSError):
                device.close()


def chunks(port: Port, between: Callable[[bytes], bool]) -> Iterator[bytes]:
    """What arrives, with an empty chunk at each pause.

    `between` is called after each read, once its bytes have been dealt with. If it returns true,
    the round in hand is ended, and InterruptedError is raised.
    """
    pause = None
    while (chunk := port.read()) is not None:
        if chunk:
            yield chunk
            pause = time.monotonic() + PAUSE
        elif pause is not None and time.monotonic() >= pause:
            pause = None
            yield b""
        if between(chunk):
            yield b""
            raise InterruptedError
