"""Finds libjack. JACK and PipeWire each have their own, and rtmidi's wheel brings a third."""

import ctypes
import os
from collections.abc import Iterator
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_uint32, c_ulong, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

from devices.c_functions import declare

_NAME = "libjack.so.0"
_PIPEWIRE_FOLDERS = (
    "usr/lib/*-linux-*/pipewire-0.3/jack",
    "usr/lib64/pipewire-0.3/jack",
    "usr/lib/pipewire-0.3/jack",
)

_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "jack_activate": (c_int, c_void_p),
    "jack_client_open": (c_void_p, c_char_p, c_int, c_void_p),
    "jack_client_close": (c_int, c_void_p),
    "jack_connect": (c_int, c_void_p, c_char_p, c_char_p),
    "jack_deactivate": (c_int, c_void_p),
    "jack_free": (None, c_void_p),
    "jack_get_buffer_size": (c_uint32, c_void_p),
    "jack_get_ports": (POINTER(c_char_p), c_void_p, c_char_p, c_char_p, c_ulong),
    "jack_get_sample_rate": (c_uint32, c_void_p),
    "jack_on_shutdown": (None, c_void_p, c_void_p, c_void_p),
    "jack_port_by_name": (c_void_p, c_void_p, c_char_p),
    "jack_port_connected_to": (c_int, c_void_p, c_char_p),
    "jack_port_name": (c_char_p, c_void_p),
    "jack_port_register": (c_void_p, c_void_p, c_char_p, c_char_p, c_ulong, c_ulong),
    "jack_port_type_get_buffer_size": (c_size_t, c_void_p, c_char_p),
    "jack_port_unregister": (c_int, c_void_p, c_void_p),
    "jack_set_error_function": (None, c_void_p),
    "jack_set_info_function": (None, c_void_p),
    "jack_set_process_callback": (c_int, c_void_p, c_void_p, c_void_p),
}


@cache
def load(path: str) -> ctypes.CDLL | None:
    """The libjack in that file, or which that file is linked to. Every call releases the GIL."""
    try:
        jack = ctypes.CDLL(path)
        declare(jack, _SIGNATURES)
    except (OSError, AttributeError):
        return None
    ignore_text = ctypes.CDLL(None).strlen
    jack.jack_set_error_function(ignore_text)
    jack.jack_set_info_function(ignore_text)
    return jack


def installed(otherwise: str) -> Iterator[ctypes.CDLL]:
    """The system's own; then PipeWire's, which Debian and others leave to `pw-jack`."""
    usual = load(_NAME) or load(otherwise)
    if usual:
        yield usual
    if pipewire_is_wanted() and not (usual and is_pipewire(usual)):
        paths = (path for each in _PIPEWIRE_FOLDERS for path in Path("/").glob(f"{each}/{_NAME}"))
        if pipewire := next(filter(None, (load(str(path)) for path in paths)), None):
            yield pipewire


def is_pipewire(jack: ctypes.CDLL) -> bool:
    return hasattr(jack, "pw_init")


def pipewire_is_wanted() -> bool:
    """Whether it seems to be running, and no JACK server has been asked for by name."""
    folder = os.environ.get("PIPEWIRE_RUNTIME_DIR") or os.environ.get("XDG_RUNTIME_DIR")
    if not folder or os.environ.get("JACK_DEFAULT_SERVER", "default") != "default":
        return False
    return os.access(Path(folder, os.environ.get("PIPEWIRE_REMOTE", "pipewire-0")), os.W_OK)
