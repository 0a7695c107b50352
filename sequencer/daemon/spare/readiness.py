"""Whether the spare could take over, and what the operator is told of that."""

import logging
from collections.abc import Callable
from typing import Any

from sequencer.daemon.spare.differences import Differences
from sequencer.daemon.spare.link import Link
from sequencer.daemon.spare.mirror import Mirror
from sequencer.daemon.spare.peer import Peer
from sequencer.engine.outputs import Outputs
from sequencer.model.position import SECOND
from sequencer.model.text import printable

log = logging.getLogger(__name__)


class Readiness:
    def __init__(
        self, outputs: Outputs, link: Link, peer: Peer, mirror: Mirror, differences: Differences
    ) -> None:
        # Why this machine would not be elected, if it takes part in an election.
        self.election_problem: Callable[[], str | None] = lambda: None
        self.output_health: Callable[[], list[dict[str, Any]]] = list
        self._outputs, self._link, self._peer = outputs, link, peer
        self._mirror, self._differences = mirror, differences
        self._takeovers = 0
        self._took_over: dict[str, Any] | None = None
        self._told: dict[str, Any] = {}

    @property
    def plays_along(self) -> bool:
        return bool(self._peer.is_feeding and self._mirror.copied and not self._mirror.problem)

    @property
    def is_in_step(self) -> bool:
        """Whether one of the two leads, and the other plays along."""
        leads = self._outputs.armed
        if (beat := self._peer.present) is None or beat.leads == leads:
            return False
        return beat.is_in_step if leads else self.plays_along

    def problem(self) -> str | None:
        """Of the pair, whichever of the two this is."""
        if problem := self.election_problem():
            return f"on this machine, {problem}"
        if (beat := self._peer.present) is None:
            return self._link.problem or f"{self._link.peer_name} does not answer"
        leads, differences = self._outputs.armed, self._differences
        if beat.leads == leads:
            return "both daemons are armed" if leads else "neither daemon is armed"
        if differences.found:
            return "the two shows differ"
        if problem := beat.problem if leads else self.problem_as_spare():
            return problem
        if differences.found is None:
            return differences.problem or "the two shows are being compared"
        return None

    def problem_as_spare(self) -> str | None:
        if problem := self.election_problem():
            return f"on the spare, {problem}"
        if not self.plays_along:
            return self._mirror.problem or "it is still loading the show"
        # Other problems show only in sending, so the spare could never tell that they are over.
        troubled = (each for each in self.output_health() if not each["connected"])
        return next((f"its output {it['name']} is not connected"[:500] for it in troubled), None)

    def note_takeover(self, unix_ns: int, *, is_planned: bool, missed: int) -> None:
        self._takeovers += 1
        self._took_over = {"at": unix_ns / SECOND, "planned": is_planned, "missed": missed}

    def status(self) -> dict[str, Any]:
        address, problem, peer_leads = self._link.peer, self.problem(), self._peer.leads
        return {
            "role": _role(self._outputs.armed),
            "peer": address.name if address else None,
            "peer_role": None if peer_leads is None else _role(peer_leads),
            "ready": problem is None,
            "problem": problem,
            "differences": self._differences.found or [],
            "takeovers": self._takeovers,
            "took_over": self._took_over,
        }

    def log_news(self) -> bool:
        """Return whether the status has changed since the last call."""
        told, status = self._told, self.status()
        if status == told:
            return False
        self._told = status
        has_led = told.get("role") == status["role"] == "leader"
        if status["differences"] not in ([], told.get("differences")):
            listed = printable(", ".join(status["differences"]))
            log.warning("the two shows differ in %s", listed, extra={"cause": "spare"})
        elif has_led and told["ready"] and not status["ready"]:
            log.warning("the spare is not ready: %s", status["problem"], extra={"cause": "spare"})
        elif status["ready"] and not told.get("ready"):
            log.info("the spare is ready", extra={"ends": "spare"})
        return True


def _role(leads: bool) -> str:
    return "leader" if leads else "spare"
