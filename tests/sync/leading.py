"""A deck that sends clock or timecode, and a reading of it apart from tsq's own."""

from msgspec.structs import replace

from sequencer.sync.leaders import Leaders
from sequencer.timeline.routing import Routing
from tests.playback.deck import LIGHTS, SYNTH, Deck


def routing_for(**sending):
    return Routing((replace(SYNTH, **sending), LIGHTS))


def leading(sequence, *, send_clock=False, send_mtc=None, plays=True, **excerpt):
    deck = Deck(sequence, routing_for(send_clock=send_clock, send_mtc=send_mtc), **excerpt)
    Leaders(lambda: deck, deck.mixer).start(0)
    if plays:
        deck.play(0)
    return deck


def spelt_timecodes(quarter_frames):
    """Hours, minutes, seconds, frames and the rate's code, of each eight."""
    data = [message[1] for message in quarter_frames]
    assert all(byte >> 4 == n % 8 for n, byte in enumerate(data))
    fields = [low & 15 | (high & 15) << 4 for low, high in zip(data[::2], data[1::2], strict=False)]
    eights = zip(*[iter(fields)] * 4, strict=False)
    return [(hr & 31, mn, sc, fr, hr >> 5) for fr, sc, mn, hr in eights]
