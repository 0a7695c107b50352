"""Another machine that sends MIDI clock or timecode, as the MIDI specification lays them out."""

from itertools import count

import trio

from tests.laws.shows import FIRST_STEP

FPS = 25
TIMECODE = "01:00:00:00"
STARTS = {"clock": "clock 120", "mtc": "timecode 1"}


def following(script, source, at, start=None):
    """A copy in which tsq follows a leader, which starts at that time."""
    led = script.plus((at, start or STARTS[source]))
    led.settings |= {"inputs.cable.midi": "cable", "sync.follow": source}
    return led


def with_a_led_song(script, source):
    """A copy in which a leader starts cue A, in place of the first GO."""
    script = following(script, source, FIRST_STEP)
    script = script.plus((FIRST_STEP - 0.4, "/tsq/cue A"))
    script.steps = [step for step in script.steps if step != (FIRST_STEP, "/tsq/cue/A/go")]
    script.cue("A").drop("layer")
    script.cue("A").keys["timecode"] = TIMECODE
    script.cue("A").length = 12
    return script


async def send_clock(send, bpm):
    """Start, and then 24 pulses a beat. The first pulse is the first beat."""
    began = trio.current_time()
    send(b"\xfa")
    for pulse in count():
        await trio.sleep_until(began + pulse * 60 / bpm / 24)
        send(b"\xf8")


async def send_timecode(send, hour):
    """A full frame, and then quarter frames, eight of which spell every second frame."""
    began, rate_and_hour = trio.current_time(), 1 << 5 | hour
    send(bytes([0xF0, 0x7F, 0x7F, 1, 1, rate_and_hour, 0, 0, 0, 0xF7]))
    for quarter in count():
        await trio.sleep_until(began + quarter / FPS / 4)
        piece = quarter % 8
        seconds, frame = divmod(quarter // 8 * 2, FPS)
        value = (frame, seconds % 60, seconds // 60, rate_and_hour)[piece // 2]
        send(bytes([0xF1, piece << 4 | (value >> 4 if piece % 2 else value & 15)]))
