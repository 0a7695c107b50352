"""Tells ctypes what a C library's functions take and return."""

import ctypes
from collections.abc import Mapping
from typing import Any


def declare(library: ctypes.CDLL, signatures: Mapping[str, tuple[Any, ...]]) -> None:
    """A signature is the result's type, then each argument's."""
    for name, (result, *arguments) in signatures.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
