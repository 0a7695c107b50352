"""`python trio_launch.py PORT` sends one packet: the least that a Trio program takes to start."""

import socket
import sys

import trio  # noqa: F401

with socket.socket(type=socket.SOCK_DGRAM) as sender:
    sender.sendto(b"/tick\0\0\0,\0\0\0", ("127.0.0.1", int(sys.argv[1])))
