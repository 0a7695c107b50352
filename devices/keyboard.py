"""Single key presses, or a typed word, from the terminal."""

import contextlib
import os
import re
import select
import sys
from collections.abc import Callable, Iterator

import trio

from devices.background import off_loop

_KEY = re.compile(r"\x1b[\[O][0-9;]*.|.", re.S)
_NAMES = {"A": "up", "B": "down", "C": "right", "D": "left", "H": "home"}
_HOME_BY_NUMBER = ("\x1b[1~", "\x1b[7~")  # the Linux console, tmux and PuTTY; rxvt
_WINDOWS_NAMES = {"H": "up", "P": "down", "M": "right", "K": "left", "G": "home"}
_WINDOWS_POLL_SECONDS = 0.01
_WORD_POLL_SECONDS = 0.25
_STDIN = 0


def has_keyboard() -> bool:
    """A job in the background must leave the terminal alone, or the shell would suspend it."""
    if sys.platform == "win32":
        from devices import windows

        return windows.is_console(_STDIN)
    try:
        return os.tcgetpgrp(_STDIN) == os.getpgrp()
    except OSError:
        return False


async def wait_for_word(word: str) -> None:
    """Until it is typed with Enter. It polls, since a job can be moved to the background."""
    while True:
        await trio.sleep(_WORD_POLL_SECONDS)
        with contextlib.suppress(OSError):
            if has_keyboard() and _has_input():
                line = await off_loop(lambda: os.read(_STDIN, 1024))
                if line.strip().lower() == word.encode():
                    return


def _has_input() -> bool:
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.kbhit()
    return bool(select.select([_STDIN], [], [], 0)[0])


async def read_keys(on_key: Callable[[str], None]) -> None:
    """Report each key as its character, or as "left", "right", "up", "down" or "home"."""
    if sys.platform == "win32":
        import msvcrt

        while True:
            await trio.sleep(_WINDOWS_POLL_SECONDS)
            while msvcrt.kbhit():
                key = msvcrt.getch()
                if key in b"\0\xe0" and msvcrt.kbhit():  # an arrow comes as two bytes
                    on_key(_WINDOWS_NAMES.get(msvcrt.getch().decode("latin-1"), ""))
                else:
                    on_key(key.decode("latin-1").replace("\r", "\n"))
    with _unbuffered_terminal(), contextlib.suppress(OSError):
        while True:
            await trio.lowlevel.wait_readable(_STDIN)
            typed = os.read(_STDIN, 64).decode(errors="ignore")
            if not typed:
                return
            for key in _KEY.findall(typed):
                on_key(_name(key))


def _name(key: str) -> str:
    if key in _HOME_BY_NUMBER:
        return "home"
    return _NAMES.get(key[-1], key) if len(key) > 1 else key


@contextlib.contextmanager
def _unbuffered_terminal() -> Iterator[None]:
    import termios

    before, mode = termios.tcgetattr(_STDIN), termios.tcgetattr(_STDIN)
    mode[3] &= ~(termios.ECHO | termios.ICANON)
    mode[6][termios.VMIN], mode[6][termios.VTIME] = 1, 0
    mode[6][termios.VSUSP] = b"\0"  # Ctrl-Z would freeze the player with its notes on
    termios.tcsetattr(_STDIN, termios.TCSANOW, mode)
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):  # after a hang-up there is no terminal
            termios.tcsetattr(_STDIN, termios.TCSANOW, before)
