"""What a Windows console has to be asked for, and other systems' terminals do anyway."""

import sys

if sys.platform == "win32":
    from devices.windows import closing_as_a_signal, prepare_console
else:
    from contextlib import nullcontext as closing_as_a_signal

    def prepare_console(descriptor: int) -> None:
        """It takes UTF-8 and escapes as it is."""


__all__ = ["closing_as_a_signal", "prepare_console"]
