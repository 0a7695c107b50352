"""What the connections to the daemon and to the browsers have in common."""

import trio

from devices.tcp import keep_alive

_OPTIONS = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 5000}


def notice_silence(stream: trio.SocketStream) -> None:
    """Have the kernel end the connection, and drop what is unsent, 5 s after its peer vanishes."""
    keep_alive(stream, _OPTIONS)
