"""Where a command came from, and how to answer it."""

from collections.abc import Callable

from msgspec import Struct

from sequencer.model import osc
from sequencer.model.limits import MAX_DATAGRAM_BYTES


class Sender(Struct, frozen=True):
    """`send` never blocks or raises; `key` tells senders apart."""

    name: str
    key: object = None
    send: Callable[[bytes], None] = lambda _: None
    over_udp: bool = False
    is_operator: bool = True  # a cue or a visitor is not, so its stop does not hold an idle cue off

    def reply(self, subject: str, *arguments: osc.Argument) -> None:
        self.send(osc.encode(osc.message(f"/tsq/reply/{subject}", *arguments)))

    def reply_json(self, subject: str, text: bytes) -> None:
        self.reply_with(subject, json_reply(subject, text))

    def reply_with(self, subject: str, reply: bytes) -> None:
        """Send what `json_reply` made, which may be long."""
        if self.over_udp and len(reply) > MAX_DATAGRAM_BYTES:
            reason = f"the reply has {len(reply):,} bytes, which is too many for UDP; ask over TCP"
            self.reply("error", f"/tsq/{subject}", reason)
        else:
            self.send(reply)


def sendable(text: str) -> str:
    """An OSC string holds no NUL, and no byte of a file's name that is not UTF-8."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def json_reply(subject: str, text: bytes) -> bytes:
    """The JSON is in bytes already, so that this costs little more than a copy."""
    empty = osc.encode(osc.message(f"/tsq/reply/{subject}", ""))
    return b"".join((empty[:-4], text, bytes(4 - len(text) % 4)))
