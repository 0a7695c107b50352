"""The command table as an OSCQuery tree, by Vidvox's proposal. Pure."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from sequencer.control.commands.command import Command, Trait
from sequencer.control.commands.expiring_starts import EXPIRING_STARTS
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE

Node = dict[str, Any]

EXTENSIONS = ("ACCESS", "DESCRIPTION", "RANGE")
ATTRIBUTES = ("FULL_PATH", "CONTENTS", "TYPE", *EXTENSIONS)

_NO_VALUE, _WRITE_ONLY = 0, 2
# The daemon reads any argument from text, so that is the type of a word which is not here.
_ARGUMENTS: dict[str, tuple[str, Node]] = {
    "BAR": ("i", {"MIN": 1}),
    "BEAT": ("i", {"MIN": 1}),
    "RATE": ("f", {"MIN": SLOWEST_RATE, "MAX": FASTEST_RATE}),
    "ON": ("T", {}),
    "BARS": ("i", {"MIN": 0}),
    "SECONDS": ("f", {"MIN": 0}),
}
_SUBJECT = re.compile(r"\b(ID|N|NAME)\b")


def host_info(osc_port: int, osc_ip: str | None) -> Node:
    """Without `osc_ip`, a client sends to the address at which it asked."""
    return {
        "NAME": "tsq",
        "EXTENSIONS": dict.fromkeys(EXTENSIONS, True),
        "OSC_PORT": osc_port,
        "OSC_TRANSPORT": "UDP",
        **({"OSC_IP": osc_ip} if osc_ip else {}),
    }


def address_space(commands: Iterable[Command], subjects: Mapping[str, Iterable[object]]) -> Node:
    """`subjects` has what can stand for ID and for N in an address.

    Commands that are answered, or that need an answer first, are left out: a client that
    browses does not listen for replies.
    """
    root: Node = {"FULL_PATH": "/", "ACCESS": _NO_VALUE}
    for command in commands:
        if Trait.ASKS not in command.traits and command not in EXPIRING_STARTS:
            method = _method(command)
            for address in _addresses(command, subjects):
                _grow(root, address).update(method)
    return root


def node_at(root: Node, path: str) -> Node | None:
    node: Node | None = root
    for name in filter(None, path.split("/")):
        node = node and node.get("CONTENTS", {}).get(name)
    return node


def _addresses(command: Command, subjects: Mapping[str, Iterable[object]]) -> list[str]:
    if found := _SUBJECT.search(command.address):
        return [_SUBJECT.sub(str(each), command.address) for each in subjects[found[1]]]
    return [command.address]


def _grow(node: Node, address: str) -> Node:
    for name in address.split("/")[1:]:
        path = f"{node['FULL_PATH'].rstrip('/')}/{name}"
        blank = {"FULL_PATH": path, "ACCESS": _NO_VALUE}
        node = node.setdefault("CONTENTS", {}).setdefault(name, blank)
    return node


def _method(command: Command) -> Node:
    arguments = [_ARGUMENTS.get(word.strip("[]"), ("s", {})) for word in command.arguments.split()]
    method: Node = {
        "DESCRIPTION": command.summary,
        "ACCESS": _WRITE_ONLY,
        "TYPE": "".join(tag for tag, _ in arguments) or "N",
    }
    if any(limits for _, limits in arguments):
        method["RANGE"] = [limits for _, limits in arguments]
    return method
