"""Describes the public interface as plain data, and says what one description lacks of another.

Each release has a folder, whose JSON files are what these functions returned when run on that
release. They, and the files beside them, are never rewritten.
"""

import argparse
import dataclasses
import inspect
import json
import shutil
import time
from contextlib import contextmanager
from enum import Enum
from http.client import HTTPConnection
from pathlib import Path

import sequencer
from sequencer.cli.main import command_parser
from sequencer.model import osc
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.support import running, tsq
from tests.udp import UdpPeer, free_port

FIRST, SECOND = RELEASES = [Path(__file__).with_name(each) for each in ("61f625d", "04af6f2")]
ANYTHING = "anything"
QUESTIONS = ("status", "setlist", "library", "picture", "warnings", "pulse", "dmx")

_COUNTS = range(9)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def lacking(old, new, where=""):
    """What `old` has and `new` has not. Keys may be added, and so may members of a list."""
    if isinstance(old, dict) and isinstance(new, dict):
        gone = [f"{where} {key}: gone" for key in old if key not in new]
        kept = (key for key in old if key in new)
        return gone + [
            each for key in kept for each in lacking(old[key], new[key], f"{where} {key}")
        ]
    if isinstance(old, list) and isinstance(new, list):
        return [f"{where}: no {each!r}" for each in old if each not in new]
    return [] if new in (old, ANYTHING) else [f"{where}: {new!r}, not {old!r}"]


def command_line(name):
    every = command_parser(name, name)._actions  # argparse has no public list of them
    actions = [each for each in every if "--help" not in each.option_strings]
    words = {0}
    for action in actions:
        if not action.option_strings:
            words = {before + more for before in words for more in _value_counts(action)}
    return {
        "words": [count for count in _COUNTS if count in words],
        "flags": {flag: _flag(action) for action in actions for flag in action.option_strings},
        "required": " ".join(
            a.option_strings[0] for a in actions if a.option_strings and a.required
        ),
    }


def _flag(action):
    return {
        "values": list(_value_counts(action)),
        "choices": sorted(map(str, action.choices)) if action.choices else ANYTHING,
        **({"repeats": True} if isinstance(action, argparse._AppendAction) else {}),
    }


def _value_counts(action):
    counts = {None: [1], "?": [0, 1], "+": _COUNTS[1:], "*": _COUNTS, "...": _COUNTS}
    return counts.get(action.nargs, [action.nargs])


def argument_counts(commands):
    def counts(words):
        return list(range(sum(not word.startswith("[") for word in words), len(words) + 1))

    return {command.address: counts(command.arguments.split()) for command in commands}


def python_names():
    return {name: _exported(getattr(sequencer, name)) for name in sequencer.__all__}


def _exported(thing):
    if not isinstance(thing, type):
        return _signature(thing)
    if issubclass(thing, Enum):
        return {name: member.value for name, member in thing.__members__.items()}
    if issubclass(thing, Exception):
        return {"caught as": [base.__name__ for base in thing.__mro__[:-2]]}
    own = {
        name: getattr(thing, name) for name in dir(thing) if name[0] != "_" and name not in dir(())
    }
    fields = (
        [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    )
    return {
        **_signature(thing),
        "attributes": sorted({*own, *fields}),
        "methods": {
            name: _signature(each) for name, each in own.items() if inspect.isfunction(each)
        },
        **({"unpacks into": len(thing._fields)} if issubclass(thing, tuple) else {}),
    }


def _signature(function):
    every = inspect.signature(function).parameters.values()
    placed = [each for each in every if each.kind <= each.VAR_POSITIONAL]
    named = [each for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    return {
        "by position": {str(index): each.name for index, each in enumerate(placed)},
        "by name": [each.name for each in named],
        "required": " ".join(each.name for each in named if each.default is each.empty),
        "defaults": {
            each.name: repr(each.default)
            for each in named
            if isinstance(each.default, int | float | str | tuple | None)
        },
    }


def contents(path):
    """A file as programs see it: from Python, and in playing order from `tsq dump`."""
    song, dump = sequencer.load(path), tsq("dump", "--json", path)
    assert dump.returncode == 0, dump.stderr
    maps = [song.ppq, song.unit, song.tempo_changes, song.meters, song.anchors, song.markers]
    events = map(json.loads, dump.stdout.splitlines())
    fields = ("time_ns", "tick", "track", "kind", "type", "data", "text")
    return {
        "maps": json.dumps(maps),
        "tracks": [track.name for track in song.tracks],
        "duration_ns": song.duration_ns,
        "events": [" ".join(str(each[f]) for f in fields if f in each) for each in events],
    }


@contextmanager
def stored_show(release, folder, state=None):
    """Serves a copy of the stored files. Only ports, and a saved state's path and time, change."""
    shutil.copytree(release, folder, dirs_exist_ok=True)
    if state:
        saved = (release / state).read_text()
        saved = saved.replace('"LIBRARY"', json.dumps(str(folder / "library")))
        (folder / "place.json").write_text(saved.replace('"NOW"', str(time.time_ns())))
    config, port = folder / "tsq.toml", free_port()
    with UdpPeer() as lights, UdpPeer() as panel, UdpPeer() as node:
        text = config.read_text()
        for old, new in enumerate((port, lights.port, free_port(), panel.port, node.port), 9000):
            text = text.replace(f':{old}"', f':{new}"').replace(f"= {old}\n", f"= {new}\n")
        config.write_text(text)
        with served(folder, "--config", config, port=port) as daemon:
            yield daemon, lights, panel, node
            # Ending the audio process while it joins JACK can stall the tests' server.
            wait_until(lambda: _cards_are_open(daemon), "the sound card")


def _cards_are_open(daemon):
    return all(each["connected"] for each in daemon.status()["outputs"] if each["kind"] == "audio")


def ask(daemon, question):
    daemon.send(f"/tsq/{question}")
    while (reply := osc.decode(daemon.console.receive())).address != f"/tsq/reply/{question}":
        assert reply.address != "/tsq/reply/error", reply
    return json.loads(reply.arguments[0])


def cues(daemon):
    """What each cue of the stored set list turns out to be."""
    found = {}
    for listed in ask(daemon, "setlist")["cues"]:
        daemon.send(f"/tsq/cue/{listed['number']}/go")
        waits = bool(ask(daemon, "status")["pre_wait"])
        status = ask(daemon, "status")
        found[listed["number"]] = {
            **listed,
            **{field: status[field] for field in ("file", "duration")},
            "loop": str(status["loop"]),
            "waits": waits,
            "start": ask(daemon, "pulse")["start"],
            "tracks": len(ask(daemon, "picture")["lanes"]),
        }
    daemon.send("/tsq/stop")
    for timecode in ("01:00:10:00@25", "02:00:10:00@25"):
        daemon.send("/tsq/locate", timecode)
        status = ask(daemon, "status")
        found[timecode] = {"cue": status["cue"]["number"], "position": status["position"]}
    return found


def replies(daemon, questions=QUESTIONS):
    """The type tags of each reply and each kind of feedback, and the fields of those in JSON."""
    for command in (["cue/1/go"], ["pause"], ["seek", 3], ["track/1/mute"], ["track/2/solo"]):
        daemon.send(f"/tsq/{command[0]}", *command[1:])
    wait_until(lambda: ask(daemon, "warnings")["warnings"], "the warning of the missing desks")
    found = {}
    with UdpPeer() as client:

        def hear_until(address):
            while address not in found:
                message = osc.decode(client.receive())
                found[message.address] = {"tags": message.tags}
                if message.tags == "s" and message.arguments[0][:1] in ("[", "{"):
                    found[message.address]["fields"] = _fields(json.loads(message.arguments[0]))

        for question in ("subscribe", *questions):
            client.send(daemon.port, f"/tsq/{question}")
            hear_until(f"/tsq/reply/{question}")
        client.send(daemon.port, "/tsq/cue", "no such cue")
        hear_until("/tsq/reply/error")
        hear_until("/tsq/out/error")
        client.send(daemon.port, "/tsq/seek", 4)
        client.send(daemon.port, "/tsq/status")
        del found["/tsq/reply/status"]
        hear_until("/tsq/reply/status")
    return found


def _fields(value):
    """The names in a JSON value, at every depth."""
    if isinstance(value, list):
        return _fields(value[0]) if value else {}
    return {key: _fields(each) for key, each in value.items()} if isinstance(value, dict) else {}


def web_routes(daemon):
    daemon.send("/tsq/cue/1/go")
    daemon.send("/tsq/pause")
    port = free_port()

    def get(path, **headers):
        connection = HTTPConnection("127.0.0.1", port, timeout=20)
        try:
            connection.request("GET", path, headers={"Connection": "close", **headers})
            response = connection.getresponse()
            kind = response.getheader("Content-Type", "").partition(";")[0]
            return f"{response.status} {kind}".strip(), response.read()
        finally:
            connection.close()

    def methods(node):
        if "TYPE" in node:
            yield node["FULL_PATH"], node["TYPE"]
        for child in node.get("CONTENTS", {}).values():
            yield from methods(child)

    with running("web", "--to", daemon.port, "--listen", port) as web:
        assert any("is at" in line for line in web.stderr)
        for path in ("/tsq/cue/1/go", "/tsq/track"):
            wait_until(lambda path=path: get(path)[0].startswith("200"), path)
        upgrade = {
            "Connection": "Upgrade",
            "Upgrade": "websocket",
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Key": "A" * 22 + "==",
        }
        attributes = ("FULL_PATH", "TYPE", "ACCESS", "RANGE", "DESCRIPTION", "VALUE")
        paths = ["/", "/?HOST_INFO", "/tsq?CONTENTS", "/static/icon.svg", "/tsq/nothing"]
        paths += [f"/tsq/rate?{each}" for each in attributes]
        return {
            "page": get("/", Accept="text/html")[0],
            "WebSocket /console": get("/console", **upgrade)[0],
            "GET": {path: get(path)[0] for path in paths},
            "HOST_INFO": _fields(json.loads(get("/?HOST_INFO")[1])),
            "OSCQuery": dict(methods(json.loads(get("/")[1]))),
        }


def place(daemon):
    status = ask(daemon, "status")
    fields = ("state", "file", "position", "rate", "armed")
    return {
        **{field: status[field] for field in fields},
        **{field: str(status[field]) for field in ("loop", "muted", "soloed")},
        **{field: status[field] and status[field]["number"] for field in ("cue", "standby")},
        "sync": status["sync"]["state"],
    }


def whole_place(daemon):
    """With all that the second release saved too."""
    status, fields = ask(daemon, "status"), ("name", "state", "cue", "position", "looping")
    fields_of_show = ("state", "file", "position", "rate", "next_file", "standby_start", "click")
    return {
        **{field: status[field] for field in (*fields_of_show, "count_in", "armed")},
        **{field: str(status[field]) for field in ("loop", "muted", "soloed")},
        **{field: status[field] and status[field]["number"] for field in ("cue", "standby")},
        "layers": {str(n): {f: it[f] for f in fields} for n, it in enumerate(status["layers"])},
        "blackout": ask(daemon, "dmx")["blackout"],
    }


def lit_channels(packet):
    """Of an sACN data packet, by their numbers from 1."""
    return {str(number): level for number, level in enumerate(packet[126:], 1) if level}
