"""What a browser may do and see. That depends only on the path of its WebSocket.

The operator's token opens every path. Each other role has a token that opens only its own.
"""

from dataclasses import dataclass
from typing import Any

from sequencer.control.commands.command import Command
from sequencer.model.text import folded_name
from sequencer.web.daemon_client import Snapshot


@dataclass(frozen=True)
class Role:
    """Where a set of names is None, the browser gets all."""

    name: str  # which its token is made from
    controls: bool = False  # the whole show
    mix: str | None = None  # the one whose faders it may move
    documents: frozenset[str] | None = None
    status: frozenset[str] | None = None
    pulse: frozenset[str] | None = None

    def gets(self, document: str) -> bool:
        return self.documents is None or document in self.documents

    def may_give(self, command: Command, subject: str) -> bool:
        is_of_a_mix = command.address.startswith("/tsq/mix/NAME/")
        return self.controls or (is_of_a_mix and subject.partition("/")[0] == self.mix)

    def view_of(self, snapshot: Snapshot) -> dict[str, Any]:
        view = {
            "status": _only(self.status, snapshot.status),
            "pulse": _only(self.pulse, snapshot.pulse),
            "dmx": snapshot.dmx if self.controls else None,
        }
        return view | {"mix": _one_mix(self.mix, snapshot.pulse["levels"])} if self.mix else view


CONSOLE = Role("console", controls=True)
STAGE = Role(
    "stage",
    documents=frozenset({"setlist", "lyrics"}),
    status=frozenset(
        {"state", "file", "cue", "standby", "position", "duration", "pre_wait", "rate", "loop"}
        | {"bar", "beat", "tempo", "section", "next_section", "queued"}
    ),
    pulse=frozenset({"beats", "cue_rate"}),
)


def mix_role(name: str) -> Role:
    mix = folded_name(name)
    return Role(
        f"mix/{mix}",
        mix=mix,
        documents=frozenset(),
        status=frozenset({"state", "file", "cue", "standby", "click", "tempo"}),
        pulse=frozenset(),
    )


def _only(names: frozenset[str] | None, fields: dict[str, Any]) -> dict[str, Any]:
    return fields if names is None else {name: fields[name] for name in names & fields.keys()}


def _one_mix(name: str, levels: dict[str, Any] | None) -> dict[str, Any] | None:
    """None if the show has no such mix."""
    if not levels or name not in levels["mixes"]:
        return None
    place = levels["mixes"].index(name)
    stems = [
        {key: track[key] for key in ("track", "name", "peak")} | {"level": track["mixes"][place]}
        for track in levels["tracks"]
    ]
    return {
        "name": name,
        "stems": stems,
        "click": levels["click"][place],
        "unkept": name in levels["unkept_mixes"],
    }
