"""Reads settings that are written as a cue sheet's `send` cells are."""

from sequencer.compiler.payloads import osc_messages, sysex_messages
from sequencer.model.errors import FormatError
from sequencer.model.events import Kind
from sequencer.timeline.media import MEDIA
from sequencer.timeline.routing import Medium, TimedMessages

MOST_MESSAGES = 2_000


def timed_messages(sends: tuple[str, ...] | None, medium: Medium) -> TimedMessages:
    messages = [each for send in sends or () for each in _messages(send, medium)]
    if len(messages) > MOST_MESSAGES:
        raise ValueError(f"that makes more than {MOST_MESSAGES:,} messages")
    return tuple(sorted(messages, key=lambda each: each[0]))


def _messages(send: str, medium: Medium) -> list[tuple[int, bytes]]:
    from sequencer.formats import sheet  # few settings need it, and it is slow to import

    try:
        sequence = sheet.read_sends([send])
    except FormatError as error:
        raise ValueError(f"{send!r}: {error.cause.partition(': ')[2] or error.cause}") from None
    messages = []
    for track in sequence.tracks:
        sysex = dict(sysex_messages(track))
        for index, event in enumerate(track):
            if event.kind is Kind.META:
                continue
            if event.kind not in MEDIA[medium].kinds:
                raise ValueError(f"{send!r} cannot be sent on this {medium.upper()} output")
            wire = (
                osc_messages(event) if event.kind is Kind.OSC else sysex.get(index, (event.data,))
            )
            if isinstance(wire, str):
                raise ValueError(f"{send!r}: {wire}")
            messages += [(sequence.time_at(event.domain, event.position), each) for each in wire]
    if not messages:
        raise ValueError(f"{send!r} sends nothing")
    return messages
