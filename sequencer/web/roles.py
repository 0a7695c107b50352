"""What a browser may do and see. That depends only on the path of its WebSocket."""

from dataclasses import dataclass
from typing import Any

from sequencer.web.daemon_client import Snapshot


@dataclass(frozen=True)
class Role:
    """Where a set of names is None, the browser gets all."""

    controls: bool
    documents: frozenset[str] | None = None
    status: frozenset[str] | None = None
    pulse: frozenset[str] | None = None

    def gets(self, document: str) -> bool:
        return self.documents is None or document in self.documents

    def view_of(self, snapshot: Snapshot) -> dict[str, Any]:
        return {
            "status": _only(self.status, snapshot.status),
            "pulse": _only(self.pulse, snapshot.pulse),
            "dmx": snapshot.dmx if self.controls else None,
        }


CONSOLE = Role(controls=True)
STAGE = Role(
    controls=False,
    documents=frozenset({"setlist", "lyrics"}),
    status=frozenset(
        {"state", "file", "cue", "standby", "position", "duration", "pre_wait", "rate", "loop"}
        | {"bar", "beat", "tempo", "section", "next_section", "queued"}
    ),
    pulse=frozenset({"beats", "cue_rate"}),
)


def _only(names: frozenset[str] | None, fields: dict[str, Any]) -> dict[str, Any]:
    return fields if names is None else {name: fields[name] for name in names & fields.keys()}
