"""Open Lighting Architecture and Wireshark's dissectors, in a network of their own.

Run as a program inside a new network namespace, it plays one of the scenes.
"""

import ctypes
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from devices.dmx.node import DmxNode, Protocol
from devices.dmx.sockets import open_socket
from devices.output import DeviceError
from sequencer.formats.fseq import open_frames
from tests.daemon.served import served
from tests.dmx.wire import Packet, artnet_packet, sacn_packet
from tests.recording.takes import messages, recording
from tests.rig.programs import require, wait_until
from tests.shows import packet
from tests.support import tsq

NODE = "127.0.9.1"
SACN, ARTNET = 1, 3  # OLA's universes. With net 1 and subnet 2, the second hears 0x0123
SHEET = """at,send
0,dmx 1/1 255
0,dmx 1/512 7
0,dmx wash red 50%
0.2,fade dmx 1/2 from 0 to 200 over 1s
100,dmx 1/1 40
100,dmx 1/3 90
600,end
"""
SETTINGS = """
[outputs.sacn]
sacn = "{sacn}"
interface = "{node}"
[outputs.artnet]
artnet = "{node}"
universe_offset = 0x0122
send_timecode = 25
[fixtures]
wash = {{ at = "1/5", channels = ["red", "green", "blue"] }}
"""
_PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
_PLUGINS = (
    "dummy espnet ftdidmx gpio karate kinet milinst nanoleaf opendmx openpixelcontrol osc pathport "
    "renard sandnet shownet spi spidmx stageprofi uartdmx usbdmx usbserial"
)


def run(*command):
    words = [require(command[0]), *map(str, command[1:])]
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout


@contextmanager
def started(*command, **options):
    with subprocess.Popen([require(command[0]), *map(str, command[1:])], **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def make_network():
    """OLA's sACN will not start on `lo` alone. Nothing here has a way out."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en"))] == []
    run("ip", "link", "add", "stage", "type", "veth", "peer", "name", "far")
    Path("/proc/sys/net/ipv4/conf/all/route_localnet").write_text("1")
    run("ip", "address", "add", f"{NODE}/24", "broadcast", "+", "dev", "stage")
    for link in ("lo", "stage", "far"):
        run("ip", "link", "set", link, "up")


@contextmanager
def olad(folder):
    folder.mkdir()
    for plugin in _PLUGINS.split():
        (folder / f"ola-{plugin}.conf").write_text("enabled = false\n")
    (folder / "ola-e131.conf").write_text(f"enabled = true\nip = {NODE}\n")
    (folder / "ola-artnet.conf").write_text(f"enabled = true\nip = {NODE}\nnet = 1\nsubnet = 2\n")
    as_a_user = ("unshare", "--map-user=1000", "--map-group=1000")  # it refuses to be root
    flags = ("-c", folder, "--no-http", "--no-register-with-dns-sd")

    def devices():
        listed = subprocess.run(
            require("ola_dev_info"), capture_output=True, text=True, check=False
        )
        found = re.findall(r"Device (\d+): (E1\.31|ArtNet)", listed.stdout)
        return len(found) == 2 and found

    with started(*as_a_user, require("olad"), *flags):
        for number, name in wait_until(devices, "OLA's plugins"):
            run(
                "ola_patch", "-d", number, "-p", 0, "-i", "-u", ARTNET if name == "ArtNet" else SACN
            )
        yield


class Recording:
    """The frames that OLA has taken in."""

    def __init__(self, path):
        self._path = path

    def frames(self, universe):
        lines = self._path.read_text().split("\n")[:-1] if self._path.exists() else []
        own = (line.split()[1] for line in lines if line.startswith(f"{universe} "))
        return [[int(level) for level in line.split(",")] for line in own]

    def wait_for(self, *levels, last=7):
        wanted = [*levels, *[0] * (511 - len(levels)), last]
        for universe in (SACN, ARTNET):
            wait_until(
                lambda u=universe: self.frames(u)[-1:] == [wanted], f"{levels} on {universe}"
            )


def play(folder, ola, sacn):
    (folder / "show.csv").write_text(SHEET)
    (folder / "tsq.toml").write_text(SETTINGS.format(sacn=sacn, node=NODE))
    flags = ("--config", folder / "tsq.toml")
    with served(folder, *flags) as daemon:
        daemon.send("/tsq/load", "show.csv")
        daemon.send("/tsq/play")
        ola.wait_for(255, 200, 0, 0, 128)
        for universe in (SACN, ARTNET):
            fade = [frame[1] for frame in ola.frames(universe)]
            assert fade == sorted(fade)
            assert any(0 < level < 200 for level in fade)

        daemon.send("/tsq/seek", 200)
        ola.wait_for(40, 200, 90, 0, 128)
        daemon.send("/tsq/seek", 10)
        ola.wait_for(255, 200, 0, 0, 128)

        daemon.send("/tsq/blackout")
        ola.wait_for(last=0)
        daemon.send("/tsq/seek", 200)
        daemon.send("/tsq/blackout", 0)
        ola.wait_for(40, 200, 90, 0, 128)
        daemon.send("/tsq/stop")  # so that only the remembered levels can bring the look back
        daemon.status()
        daemon.process.kill()
        daemon.process.wait()
    seen = {universe: len(ola.frames(universe)) for universe in (SACN, ARTNET)}
    with served(folder, *flags, port=daemon.port) as daemon:
        for universe, count in seen.items():
            wait_until(lambda u=universe, n=count: len(ola.frames(u)) > n + 3, "frames again")
            assert {tuple(frame[:5]) for frame in ola.frames(universe)[count:]} == {
                (40, 200, 90, 0, 128)
            }
        daemon.send("/tsq/blackout")
        ola.wait_for(last=0)


def check_capture(path):
    fields = ("_ws.malformed", "acn.cid", "artnet.header.opcode", "acn.dmx.universe")
    decoding = ("--enable-heuristic", "acn", "-o", "acn.dmx_enable:TRUE", "-T", "fields")
    ours = "!icmp && (udp.dstport == 5568 || udp.dstport == 6454 && udp.srcport != 6454)"
    columns = (word for field in fields for word in ("-e", field))
    lines = run("tshark", "-n", "-r", path, "-Y", ours, *decoding, *columns).splitlines()
    packets = [line.split("\t") for line in lines]
    malformed, cids, opcodes, universes = (set(each) - {""} for each in zip(*packets, strict=True))
    assert not malformed
    assert all(cid or opcode for _, cid, opcode, _ in packets), "some were not decoded"
    assert (len(cids), opcodes, universes) == (1, {"0x5000", "0x9700"}, {"1"})


def multicast(folder):
    unicast(folder, sacn="multicast")


def unicast(folder, sacn=NODE):
    """OLA reads both protocols through a fade, a seek, a blackout and a kill."""
    os.environ["HOME"] = str(folder)
    capture, frames = folder / "capture.pcapng", folder / "frames.txt"
    with ExitStack() as stack:
        stack.enter_context(olad(folder / "ola"))
        stack.enter_context(started("dumpcap", "-q", "-i", "any", "-f", "udp", "-w", capture))
        universes = ("--universes", f"{SACN},{ARTNET}")
        stack.enter_context(started("ola_recorder", "--record", frames, *universes))
        wait_until(lambda: capture.exists() and frames.exists(), "the capture")
        play(folder, Recording(frames), sacn)
    check_capture(capture)


def sockets(folder):
    run("ip", "address", "add", "192.0.2.1/24", "broadcast", "+", "dev", "far")
    with open_socket(DmxNode("", Protocol.ARTNET, "192.0.2.20", 6454)) as sender:
        assert sender.getsockname() == ("192.0.2.1", 6454)
    with pytest.raises(DeviceError, match="set broadcast = true"):
        open_socket(DmxNode("", Protocol.ARTNET, "192.0.2.255", 6454))
    open_socket(DmxNode("", Protocol.ARTNET, "192.0.2.255", 6454, broadcast=True)).close()
    with pytest.raises(DeviceError, match="set `interface`"):
        open_socket(DmxNode("", Protocol.SACN, "multicast", 5568))

    (folder / "show.csv").write_text("at,send\n0,dmx 7/1 9")
    (folder / "tsq.toml").write_text(f'[outputs.a]\nsacn = "multicast"\ninterface = "{NODE}"')
    flags = ("--sacn-input", "multicast", "--universe", 7, "--interface", NODE)
    with recording(folder / "take.tsq1", *flags) as take:
        assert tsq("play", folder / "show.csv", "--config", folder / "tsq.toml").returncode == 0
        assert take.end() == 0
    assert messages(take.path) == [packet("/dmx/7/1", b"\x09" + bytes(511))]


def replugged(folder):
    """A USB network adapter comes back with its old address, but as a new interface."""
    own, group = "192.0.2.1", "239.255.0.1"  # `lo` would take over an address like NODE

    def plug_in_and_listen():
        run("ip", "address", "add", f"{own}/24", "dev", "stage")
        with socket.socket(type=socket.SOCK_DGRAM) as node:
            node.bind((group, 5568))
            membership = socket.inet_aton(group) + socket.inet_aton(own)
            node.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            node.settimeout(20)
            return Packet(0, node.recv(1024)).levels

    (folder / "show.csv").write_text("at,send\n0,dmx 1/1 9\n600,end")
    (folder / "tsq.toml").write_text(f'[outputs.a]\nsacn = "multicast"\ninterface = "{own}"')
    with served(folder, "--config", folder / "tsq.toml") as daemon:
        daemon.send("/tsq/load", "show.csv")
        daemon.send("/tsq/play")
        assert plug_in_and_listen() == [9]
        run("ip", "link", "delete", "stage")
        wait_until(lambda: daemon.status()["outputs"][0]["problem"], "the trouble")
        make_network()
        assert plug_in_and_listen() == [9]
        wait_until(lambda: not daemon.status()["outputs"][0]["problem"], "the all clear")


def play_fseq(folder, path):
    """OLA takes in the frames that the file holds, by both protocols."""
    os.environ["HOME"] = str(folder)
    with Path(path).open("rb") as file:
        reader, count, _ = open_frames(file)
        size, data = reader.header.channels, reader.read(file, 0, count)
    stored = [
        list(data[at : at + size][:512].ljust(512, b"\0")) for at in range(0, len(data), size)
    ]
    first, end = 200, 240
    (folder / "tsq.toml").write_text(SETTINGS.format(sacn=NODE, node=NODE))
    flags = "--config", folder / "tsq.toml", "--start", first / 20, "--end", end / 20
    ola = Recording(folder / "frames.txt")
    recorder = "ola_recorder", "--record", folder / "frames.txt", "--universes", f"{SACN},{ARTNET}"
    with olad(folder / "ola"), started(*recorder):
        wait_until((folder / "frames.txt").exists, "OLA's recorder")
        assert tsq("play", path, *flags).returncode == 0
        wanted = set(map(tuple, stored[first:end]))
        for universe in (SACN, ARTNET):
            # On a busy machine some are left out, or joined with the next.
            wait_until(
                lambda u=universe: len(wanted & set(map(tuple, ola.frames(u)))) > len(wanted) // 4,
                "the file's frames",
            )


def artnet_socket(host, port=6454):
    own = socket.socket(type=socket.SOCK_DGRAM)
    own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    own.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    own.settimeout(20)
    own.bind((host, port))
    return own


@contextmanager
def far_socket(host):
    """On another machine at the far end of the cable, which is a namespace inside this one."""
    with started("unshare", "--net", "sh", "-c", "echo; exec cat", **_PIPES) as machine:
        machine.stdout.readline()
        run("ip", "link", "set", "far", "netns", machine.pid)
        libc = ctypes.CDLL(None)
        with (
            Path("/proc/self/ns/net").open() as here,
            Path(f"/proc/{machine.pid}/ns/net").open() as there,
        ):
            assert libc.setns(there.fileno(), 0) == 0
            run("ip", "address", "add", f"{host}/24", "dev", "far")
            run("ip", "link", "set", "far", "up")
            run("ip", "route", "add", "default", "dev", "far")
            own = artnet_socket("0.0.0.0")
            assert libc.setns(here.fileno(), 0) == 0
        with own:
            yield own


def neighbours(folder):
    """A player and a recorder share a machine. The far one is both a node and a desk."""
    own, far = "192.0.2.1", "192.0.2.20"
    run("ip", "address", "add", f"{own}/24", "broadcast", "+", "dev", "stage")
    (folder / "show.csv").write_text("at,send\n0,dmx 1/1 9\n600,end")
    (folder / "tsq.toml").write_text(f'[outputs.a]\nartnet = "{far}"\nevery_frame = true')
    wanted = range(1, 25)
    flags = ["--artnet-input", own, "--sacn-input", "multicast", "--interface", own]
    flags += ["--allow", far, *(word for each in wanted for word in ("--universe", each))]

    def next_of(opcode):
        while (found := desk.recvfrom(1024))[0][8:10] != opcode.to_bytes(2, "little"):
            pass
        return found

    with far_socket(far) as desk, served(folder, "--config", folder / "tsq.toml") as daemon:
        daemon.send("/tsq/load", "show.csv")
        daemon.send("/tsq/play")
        assert next_of(0x5000)[1] == (own, 6454)
        with recording(folder / "take.tsq1", *flags) as take:
            wait_until(lambda: next_of(0x5000)[1][1] != 6454, "the player to leave the port")
            for everyone in ("192.0.2.255", "255.255.255.255"):
                desk.sendto(b"Art-Net\0\x00\x20\0\x0e\0\0", (everyone, 6454))
                offered = []
                while len(offered) < len(wanted):
                    reply, _ = next_of(0x2100)
                    assert (len(reply), socket.inet_ntoa(reply[10:14])) == (239, own)
                    assert reply[174 : 174 + reply[173]] == b"\x80" * reply[173]
                    lows = reply[190 : 190 + reply[173]]
                    offered += (reply[18] << 8 | reply[19] << 4 | low for low in lows)
                assert offered == list(wanted)
            desk.sendto(artnet_packet(1, [1, 1]), (own, 6454))
            for universe in wanted[1:]:
                packet_for_it = sacn_packet(universe, [universe, 1])
                desk.sendto(packet_for_it, (f"239.255.0.{universe}", 5568))
            wait_until(take.path.exists, "the take")
            take.wait_for(len(wanted))
            assert take.end() == 0
        assert set(messages(take.path)) == {packet(f"/dmx/{each}/1", each, 1) for each in wanted}
        wait_until(lambda: next_of(0x5000)[1][1] == 6454, "the player to take the port back")


SCENES = {each.__name__: each for each in (unicast, multicast, sockets, replugged, neighbours)}

if __name__ == "__main__":
    make_network()
    (SCENES | {"fseq": play_fseq})[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
