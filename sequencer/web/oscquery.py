"""The command table as an OSCQuery tree, by Vidvox's proposal. Pure.

Clients take less than the proposal allows:

1. Chataigne and python-oscquery take a node for a folder or a method, never both. So a command
   that is a folder too is offered at its twin address.
2. Chataigne has no control for several arguments, unless they are numbers of one kind. So such a
   command's twin is offered too, with one text.
3. python-oscquery reads a method's types from its VALUE, so each has one to start from.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from sequencer.control.commands.command import Command, Trait
from sequencer.control.commands.expiring_starts import EXPIRING_STARTS
from sequencer.control.commands.twins import TWIN_SUFFIX
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.timeline.mixes import MOST_DB, OFF_DB
from sequencer.timeline.pitch import MOST_KEY

Node = dict[str, Any]

EXTENSIONS = ("ACCESS", "DESCRIPTION", "RANGE")
ATTRIBUTES = ("FULL_PATH", "CONTENTS", "TYPE", *EXTENSIONS)


class _Argument(NamedTuple):
    tag: str
    value: object
    limits: Node


_NO_VALUE, _WRITE_ONLY = 0, 2
_NOTHING = _Argument("N", None, {})
_TEXT = _Argument("s", "", {})  # the daemon reads any argument from text
_ARGUMENTS = {
    "BAR": _Argument("i", 1, {"MIN": 1}),
    "BEAT": _Argument("i", 1, {"MIN": 1}),
    "RATE": _Argument("f", 1.0, {"MIN": SLOWEST_RATE, "MAX": FASTEST_RATE}),
    "KEY": _Argument("i", 0, {"MIN": -MOST_KEY, "MAX": MOST_KEY}),
    "ON": _Argument("T", False, {}),
    "BARS": _Argument("i", 0, {"MIN": 0}),
    "DB": _Argument("f", 0.0, {"MIN": OFF_DB, "MAX": MOST_DB}),
    "SECONDS": _Argument("f", 3.0, {"MIN": 0}),
}
_ONE_CONTROL = re.compile(r".|i{2,3}|f{2,3}")
_SUBJECT = re.compile(r"\b[A-Z]+\b")
_OSC_NAME = re.compile(r"[^\s#*,/?[\]{}]+")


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
    """`subjects` has what can stand for each word in capitals in an address, such as ID, or
    mix/NAME where the word has another meaning.

    Commands that are answered, or that need an answer first, are left out: a client that
    browses does not listen for replies.
    """
    root: Node = {"FULL_PATH": "/", "ACCESS": _NO_VALUE}
    listed = [
        each for each in commands if Trait.ASKS not in each.traits and each not in EXPIRING_STARTS
    ]
    for command in listed:
        is_folder = any(each.address.startswith(command.address + "/") for each in listed)
        methods = _methods(command, is_folder)
        for address in _addresses(command, subjects):
            for suffix, method in methods.items():
                _grow(root, address + suffix).update(method)
    return root


def node_at(root: Node, path: str) -> Node | None:
    node: Node | None = root
    for name in filter(None, path.split("/")):
        node = node and node.get("CONTENTS", {}).get(name)
    return node


def _addresses(command: Command, subjects: Mapping[str, Iterable[object]]) -> list[str]:
    addresses = [""]
    for previous, part in pairwise(command.address.split("/")):
        names = [part]
        if _SUBJECT.fullmatch(part):
            known = subjects.get(f"{previous}/{part}", subjects.get(part, ()))
            names = list(filter(_OSC_NAME.fullmatch, map(str, known)))
        addresses = [f"{address}/{name}" for address in addresses for name in names]
    return addresses


def _grow(node: Node, address: str) -> Node:
    for name in address.split("/")[1:]:
        path = f"{node['FULL_PATH'].rstrip('/')}/{name}"
        blank = {"FULL_PATH": path, "ACCESS": _NO_VALUE}
        node = node.setdefault("CONTENTS", {}).setdefault(name, blank)
    return node


def _methods(command: Command, is_folder: bool) -> dict[str, Node]:
    """By what is added to the command's address."""
    arguments = [_ARGUMENTS.get(word.strip("[]"), _TEXT) for word in command.arguments.split()]
    own = _method(command.summary, arguments or [_NOTHING])
    methods = {"": own}
    if not _ONE_CONTROL.fullmatch(own["TYPE"]):
        methods[TWIN_SUFFIX] = _method(f"{command.summary} ({command.arguments})", [_TEXT])
    elif is_folder:
        methods[TWIN_SUFFIX] = own | {"DESCRIPTION": f"{command.summary} ({command.address})"}
    if is_folder:
        del own["VALUE"]
        own["ACCESS"] = _NO_VALUE
    return methods


def _method(description: str, arguments: list[_Argument]) -> Node:
    method: Node = {
        "DESCRIPTION": description,
        "ACCESS": _WRITE_ONLY,
        "TYPE": "".join(each.tag for each in arguments),
        "VALUE": [each.value for each in arguments],
    }
    if any(each.limits for each in arguments):
        method["RANGE"] = [each.limits for each in arguments]
    return method
