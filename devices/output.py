"""What the player asks of every output, be it a MIDI port or an OSC socket."""

from abc import ABC, abstractmethod
from collections.abc import Callable


class DeviceError(OSError):
    """A port or an address cannot be used. Prints as the cause and its cure."""


class Output(ABC):
    """Somewhere to send messages. Every method belongs to the thread that runs the Trio loop."""

    description: str = ""
    connected: bool = False
    # What is wrong, for a person. An output can have a problem and still be connected.
    problem: str | None = None
    # In bytes. Anything longer is dropped and reported.
    longest_message: int | None = None
    # It stays connected to a device that is off, and only the end of its problem shows a return.
    connectionless: bool = False
    # How long after its due time each message is placed. The other outputs wait as long.
    latency_ns: int = 0
    sent: int = 0
    dropped: int = 0

    @abstractmethod
    def send(self, message: bytes, due: int | None = None) -> None:
        """Send now, or queue behind what waits. Never blocks and never raises.

        An output that can place a message exactly puts it `latency_ns` after `due`.
        """

    @abstractmethod
    async def run(self, on_change: Callable[[], None]) -> None:
        """Pace, watch and reconnect, for ever.

        Calls `on_change` whenever `connected`, `problem` or `latency_ns` changes. However short a
        break was, one call sees `connected` false before another sees it true.
        """

    @abstractmethod
    def discard_backlog(self) -> None:
        """Forget what a stop has made pointless, but never a note-off or a pedal release."""

    @abstractmethod
    async def drain(self) -> None:
        """Wait until everything queued is out, or plainly is not going to be."""

    @abstractmethod
    def close(self) -> None:
        """Get out what must not be lost, and let go. May block briefly; may be called twice."""
