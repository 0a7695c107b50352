"""Replies whose JSON is in bytes already, so that sending one costs little more than a copy."""

from sequencer.control.commands.command import Sender
from sequencer.model import osc
from sequencer.model.limits import MAX_DATAGRAM_BYTES


def json_reply(subject: str, text: bytes) -> bytes:
    empty = osc.encode(osc.message(f"/tsq/reply/{subject}", ""))
    return b"".join((empty[:-4], text, bytes(4 - len(text) % 4)))


def send_reply(sender: Sender, subject: str, reply: bytes) -> None:
    if sender.over_udp and len(reply) > MAX_DATAGRAM_BYTES:
        reason = f"the reply has {len(reply):,} bytes, which is too many for UDP; ask over TCP"
        sender.reply("error", f"/tsq/{subject}", reason)
    else:
        sender.send(reply)
