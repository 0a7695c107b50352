"""The OSCQuery tree, as python-oscquery and Chataigne take it."""

import socket

import pytest
from pythonosc.udp_client import SimpleUDPClient
from pythonoscquery.osc_query_client import OSCQueryClient
from pythonoscquery.shared.osc_path_node import OSCPathNode
from zeroconf import ServiceInfo

from sequencer.control.commands.command import Command, Trait
from sequencer.control.commands.expiring_starts import EXPIRING_STARTS
from sequencer.control.commands.table import COMMANDS, find_command
from sequencer.control.commands.twins import from_twin
from sequencer.model import osc
from sequencer.web import oscquery
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.shows import packet

pytestmark = pytest.mark.slow

SUBJECTS = {"ID": ["12.1"], "N": [3], "NAME": ["fx", "no address"]}
CHATAIGNES_TYPES = ("N", "i", "f", "s", "T", "ii", "ff", "iii", "fff")


def chataignes_controls(node):
    """By Chataigne's source: whatever has contents is a folder, and other types are left out."""
    for child in node["CONTENTS"].values():
        if "CONTENTS" in child:
            yield from chataignes_controls(child)
        elif child["TYPE"] in CHATAIGNES_TYPES:
            yield child["FULL_PATH"]


def python_oscquerys_methods(root):
    return [node.full_path for node in OSCPathNode.from_json(root) if not node.is_container]


@pytest.mark.parametrize("client", [chataignes_controls, python_oscquerys_methods])
def test_a_client_reaches_every_command(client):
    paths = client(oscquery.address_space(COMMANDS, SUBJECTS))
    reached = {find_command(from_twin(osc.message(path)).address)[0] for path in paths}
    answered = {each for each in COMMANDS if Trait.ASKS in each.traits}
    assert reached == set(COMMANDS) - answered - set(EXPIRING_STARTS)


def test_the_tree_follows_the_table():
    usages = {"/tsq/new/NAME": "", "/tsq/new/NAME/on": "ON", "/tsq/track/N/new": "FILE [ON]"}
    commands = [Command(*usage, "Something new", print) for usage in usages.items()]
    root = oscquery.address_space(commands, SUBJECTS)
    assert oscquery.node_at(root, "/tsq/track/3/new")["TYPE"] == "sT"
    controls = ["/tsq/new/fx/on", "/tsq/new/fx_cmd", "/tsq/track/3/new_cmd"]
    assert list(chataignes_controls(root)) == controls


def test_python_oscquery_walks_the_tree_and_runs_the_show(console, library, desk, tmp_path):
    kind, here = "_oscjson._tcp.local.", [socket.inet_aton("127.0.0.1")]
    client = OSCQueryClient(ServiceInfo(kind, f"tsq.{kind}", console.port, addresses=here))
    (library / "tsq.toml").write_text('library = "."\nset_list = "setlist.toml"\n')
    flags = ("--config", library / "tsq.toml", "--osc", desk.address)
    with served(tmp_path, *flags, port=console.daemon_port) as daemon:
        wait_until(lambda: client.query_node("/tsq/cue/20/go"), "the set list")
        nodes = {node.full_path: client.query_node(node.full_path) for node in client.query_node()}
        assert all(node.full_path == path for path, node in nodes.items())
        host = client.get_host_info()
        with SimpleUDPClient(host.osc_ip, host.osc_port) as sender:

            def run(path, *values):
                sender.send_message(path, nodes[path].validate_values(list(values)))

            run("/tsq/cue_cmd", "Finale")
            run("/tsq/go", None)
            assert desk.receive() == packet("/three", 1)
            run("/tsq/pause", None)
            run("/tsq/loop_cmd", "bar:2, marker:Chorus")
            run("/tsq/locate_cmd", "00:00:03:00@25 50")
            wait_until(lambda: daemon.status()["position"] == 3.02, "the locate")
        assert daemon.status()["loop"] == [2, 4]
