"""The memory that this process has freed, but which the C library still holds."""

import ctypes
import sys
from contextlib import suppress


def return_freed_memory() -> None:
    """glibc keeps the holes that many small arrays leave, though no large array fits in them."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # musl has no such call, and needs none
            ctypes.CDLL(None).malloc_trim(0)
