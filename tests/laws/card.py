"""All that the laws know of the audio process: the plans that it is sent, and what they sound."""

import math
from unittest.mock import patch

import trio

from sequencer.audio.messages import Opened, Pace, Trouble


class Card:
    """Stands in for the audio process, and outlives the daemon."""

    def __init__(self):
        self.is_cut_off = False
        self._plans = []  # each with the time at which it came; None is silence
        self._hear = None

    def clock_at(self, seconds):
        """The daemon's own."""
        return round(seconds * 1e9)

    def plugged_in(self):
        return patch("sequencer.engine.audio_output.AudioProcess", lambda *_: self)

    def send(self, plan):
        if not self.is_cut_off:
            self._plans.append((trio.current_time(), plan))

    async def run(self, hear):
        self._hear = hear
        if self.is_cut_off:
            await self.fail()
        else:
            await self.come_back()
        await trio.sleep_forever()

    def fall_silent(self):
        self.send(None)
        self.is_cut_off = True

    async def fail(self):
        self.fall_silent()
        await self._hear(Trouble("the card has gone", is_fatal=True))

    async def come_back(self):
        self.is_cut_off = False
        await self._hear(Opened("card", 2, 0))
        await self._hear(Pace(1.0))

    def sounding(self, seconds):
        """The name, place in seconds and gains of each file, at that time on the show's clock."""
        plan = next((plan for at, plan in reversed(self._plans) if at <= seconds), None)
        if plan is None:
            return []
        now, found = plan.clock.time_at(self.clock_at(seconds)), []
        for each in plan.passes:
            played = (now - each.time) * each.rate
            if each.repeats and played > 0:
                played %= each.end - each.start
            gain = math.prod(_level(fade, now) for fade in (*each.fades, each.layer_level) if fade)
            if 0 <= played < each.end - each.start and gain > 0:
                place = round((each.start + played) / 1e9, 3)
                found += [
                    (sound.name, place, *(round(gain * level, 2) for level in levels))
                    for sound, levels in zip(each.sounds, each.levels, strict=True)
                    if sound.track not in each.silent
                ]
        return sorted(found)


def _level(fade, now):
    part = min(max((now - fade.first) / max(fade.last - fade.first, 1), 0), 1)
    return fade.start + (fade.end - fade.start) * part
