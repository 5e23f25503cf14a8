"""Bytes from standard input, a named pipe, a file or a serial device, as they arrive."""

import contextlib
import errno
import os
import select
import stat
import threading
from collections.abc import Iterator

_PIECE = 1 << 18  # bytes handed on at once
_MOST_WAITING = 1 << 24


@contextlib.contextmanager
def opened(path: str, baud: int | None) -> Iterator[Iterator[bytes]]:
    """The pieces that come from `path`, or from standard input if that is "-"."""
    with contextlib.ExitStack() as held:
        descriptor = os.dup(0) if path == "-" else _open(path)
        held.callback(os.close, descriptor)
        if _is_serial(descriptor):
            held.enter_context(_raw(descriptor, baud))
        elif baud is not None:
            raise ValueError("--baud is for a serial device, and the source is none; leave it out")
        yield iter(held.enter_context(contextlib.closing(_Reader(descriptor))).take, b"")


def _open(path: str) -> int:
    flags, mode = os.O_RDONLY | getattr(os, "O_BINARY", 0), os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        raise ValueError(f"{path} is a folder; give a device, a pipe or a file")
    if os.name != "posix" or not stat.S_ISCHR(mode):
        return os.open(path, flags)
    # A serial port would wait for a modem's carrier, and its hang-up could kill this process.
    descriptor = os.open(path, flags | os.O_NOCTTY | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def _is_serial(descriptor: int) -> bool:
    if os.name != "posix" or not os.isatty(descriptor):
        return False
    try:
        os.tcgetpgrp(descriptor)
    except OSError:
        return True
    return False  # the user's own terminal, which must keep its Ctrl-C


@contextlib.contextmanager
def _raw(descriptor: int, baud: int | None) -> Iterator[None]:
    """As it starts out, a port echoes to the device, edits lines, and acts on some bytes."""
    import termios

    before = termios.tcgetattr(descriptor)
    _, output, control, _, *speeds, characters = termios.tcgetattr(descriptor)
    if baud is not None:
        if baud <= 0 or not hasattr(termios, f"B{baud}"):
            raise ValueError(f"{baud} is no standard baud rate; give one such as 9600 or 115200")
        speeds = [getattr(termios, f"B{baud}")] * 2
    characters[termios.VMIN], characters[termios.VTIME] = 1, 0
    settings = [0, output, control | termios.CLOCAL | termios.CREAD, 0, *speeds, characters]
    try:
        termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    except termios.error as cause:
        raise ValueError(f"the serial device refuses its settings: {cause.args[-1]}") from None
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):  # it has been unplugged
            termios.tcsetattr(descriptor, termios.TCSANOW, before)


class _Reader:
    """Reads in a thread. A device does not wait the seconds that loading and compiling take."""

    def __init__(self, descriptor: int) -> None:
        self._waiting, self._changed = bytearray(), threading.Condition()
        self._has_ended = False
        self._fault: OSError | None = None
        threading.Thread(target=self._read, args=(os.dup(descriptor),), daemon=True).start()

    def take(self) -> bytes:
        """What has come, once something has. Nothing means the end."""
        with self._changed:
            while not (self._waiting or self._has_ended):
                self._changed.wait(0.25)  # Ctrl-C may go to the other thread, and not wake this
            piece = bytes(self._waiting[:_PIECE])
            del self._waiting[:_PIECE]
            self._changed.notify()
        if not piece and self._fault:
            raise self._fault
        return piece

    def close(self) -> None:
        with self._changed:
            self._has_ended = True
            self._changed.notify_all()

    def _read(self, descriptor: int) -> None:
        is_terminal = os.isatty(descriptor)
        try:
            while not self._has_ended and (piece := _next_piece(descriptor)):
                with self._changed:
                    self._waiting += piece
                    self._changed.notify()
                    while len(self._waiting) > _MOST_WAITING and not self._has_ended:
                        self._changed.wait()
        except OSError as fault:
            if not (is_terminal and fault.errno in (errno.EIO, errno.ENXIO)):  # it hung up
                self._fault = fault
        finally:
            os.close(descriptor)
            self.close()


def _next_piece(descriptor: int) -> bytes:
    while True:
        try:
            return os.read(descriptor, _PIECE)
        except BlockingIOError:  # the program that started this one left it non-blocking
            select.select([descriptor], [], [])
