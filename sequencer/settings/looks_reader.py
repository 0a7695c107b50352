"""Reads `[looks]`."""

from msgspec.structs import replace

from sequencer.model import dmx, lighting
from sequencer.model.errors import TsqError
from sequencer.settings.keys import SettingsKeys
from sequencer.settings.sends import timed_messages
from sequencer.timeline.dmx.meaning import Interpreter
from sequencer.timeline.dmx.rig import Rig
from sequencer.timeline.routing import Medium

MOST_SENDS = 4096  # of one look, with those of the looks in it


def with_looks(rig: Rig, top: SettingsKeys) -> Rig:
    looks: dict[str, tuple[bytes, ...]] = {}
    for key, sends in top.looks.items():
        with top.checking(f"looks.{key}"):
            if (name := dmx.parse_name(key)) in looks:
                raise ValueError("another look has that name")
            messages: list[bytes] = []
            for send in sends:
                try:
                    messages += _messages(send, rig, looks)
                except TsqError as error:
                    raise ValueError(f"{send!r}: {error}") from None
                if len(messages) > MOST_SENDS:
                    raise ValueError(f"it sends more than {MOST_SENDS:,} things")
            looks[name] = tuple(messages)
    return replace(rig, looks=tuple(looks.items())) if looks else rig


def _messages(send: str, rig: Rig, earlier: dict[str, tuple[bytes, ...]]) -> tuple[bytes, ...]:
    from sequencer.formats.sheet.actions import Lighting, Send  # slow to import
    from sequencer.formats.sheet.places import Clock
    from sequencer.formats.sheet.vocabulary import parse_send

    match parse_send(send.strip(), Clock()):
        case Send(data=message) if message.startswith(dmx.RAW_PREFIX):
            Interpreter(rig).runs(message)
            return (message,)
        case Lighting(move, None, None) if move.kind == lighting.LOOK:
            if move.subject not in earlier:
                hint = dmx.nearest(move.subject, earlier)
                raise dmx.DmxError(f"no earlier look is {move.subject!r}; {hint}")
            return earlier[move.subject]
        case Lighting(move, None, None):
            rig.named(move.subject.partition("/")[0])
            return (timed_messages((send,), Medium.DMX)[0][1],)
    raise dmx.DmxError(
        "a look holds `dmx` rows, earlier looks, and effects with no `for` or `until`; "
        "to fade to it, write `look NAME over LENGTH` in the sheet"
    )
