"""A node that answers ArtPoll as the Art-Net 4 specification lays the reply out.

Run as a program inside a new network namespace, it has tsq search for it.
"""

import socket
import subprocess
import threading

import trio

from devices.dmx.search import find_nodes

PORT, OWN, BROADCAST = 6454, "2.0.0.1", "2.255.255.255"


def reply(host, universes):
    """Its last port is an input, which puts nothing out."""
    packet = bytearray(239)
    packet[:16] = b"Art-Net\0\x00\x21" + socket.inet_aton(host) + b"\x36\x19"
    packet[18:20] = universes[0] >> 8, universes[0] >> 4 & 15
    packet[26:30], packet[44:49] = b"Node", b"Truss"
    packet[173] = len(universes) + 1
    packet[174 : 175 + len(universes)] = [0x80] * len(universes) + [0x40]
    packet[190 : 190 + len(universes)] = [each & 15 for each in universes]
    return bytes(packet)


def answer(node):
    while True:
        packet, (asker, _) = node.recvfrom(1024)
        if packet[:12] == b"Art-Net\0\x00\x20\x00\x0e" and len(packet) >= 14:
            for each in (b"junk", reply("2.0.0.9", [0, 1]), reply("2.0.0.9", [0x120])):
                node.sendto(each, (asker, PORT))


def main():
    for words in (
        "link set lo up",
        "link add near type veth peer name far",
        f"address add {OWN}/8 broadcast + dev near",
        "link set near up",
        "link set far up",
    ):
        subprocess.run(["ip", *words.split()], check=True)
    node = socket.socket(type=socket.SOCK_DGRAM)
    node.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    node.bind((BROADCAST, PORT))  # so that it hears only what is sent to its whole network
    threading.Thread(target=answer, args=[node], daemon=True).start()
    expected = [("2.0.0.9", "Node", "Truss", [0, 1, 0x120])]
    assert any(trio.run(find_nodes, 0.1) == expected for _ in range(50))


if __name__ == "__main__":
    main()
