"""On a virtual clock on which work takes time."""

import trio

from sequencer import Domain, Event, Kind
from sequencer.engine.play_clip import ClipPlayer
from tests.engine.virtual import Recorder, VirtualTimer
from tests.playback.deck import clip_of
from tests.shows import packet, sequence


async def test_an_event_close_behind_another_does_not_wait_for_the_listeners(autojump_clock):
    class SpinningTimer(VirtualTimer):
        lead_ns = 300_000

        def spin_until(self, deadline):
            autojump_clock.jump(max(deadline - self.now(), 0) / 1e9)
            return self.now()

    class SlowListener(ClipPlayer):
        def _hear(self, events):
            autojump_clock.jump(150e-6)
            super()._hear(events)

    times_us = [5000, 5020, 5130, 5140, 9000]
    song = sequence([Event(Domain.ABSOLUTE, at, Kind.OSC, packet("/at", at)) for at in times_us])
    synth, lights = Recorder(), Recorder()
    player = SlowListener(clip_of(song), (synth, lights), SpinningTimer())
    async with player.running():
        began = trio.current_time() * 1000
        player.start()
        await player.wait_for_end()
    assert [round((at - began) * 1000) for at in lights.times] == times_us
    assert lights.messages == [packet("/at", at) for at in times_us]
