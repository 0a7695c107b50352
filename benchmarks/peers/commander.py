"""`python commander.py PORT RATE` sends that many commands a second, for at most ten minutes."""

import socket
import sys
import time
from itertools import cycle

from sequencer.model import osc

port, rate = map(int, sys.argv[1:])
commands = [("/tsq/status",), ("/tsq/rate", 1), ("/tsq/loop/off",), ("/tsq/track/1/mute", 0)]
packets = cycle([osc.encode(osc.message(*command)) for command in commands])
with socket.socket(type=socket.SOCK_DGRAM) as console:
    began = time.monotonic()
    for count in range(600 * rate):
        time.sleep(max(began + count / rate - time.monotonic(), 0))
        console.sendto(next(packets), ("127.0.0.1", port))
