"""What a Windows console has to be asked for, and other systems' terminals do anyway."""

import sys

if sys.platform == "win32":
    from devices.windows import prepare_console, signal_on_closing
else:

    def prepare_console(descriptor: int) -> None:
        """It takes UTF-8 and escapes as it is."""

    def signal_on_closing() -> None:
        """Closing it is a SIGHUP."""


__all__ = ["prepare_console", "signal_on_closing"]
