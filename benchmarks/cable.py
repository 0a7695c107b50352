"""How long a MIDI cable would take to get to what matters, after GO and after panic."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing

from benchmarks.bench import Bench, Row
from benchmarks.material import Song, dense_song, drum_hits, held_chords, save_song
from benchmarks.rigs import jack_server
from tests.daemon.served import served
from tests.rig.frames import FrameRecorder
from tests.rig.jack import RATE

BYTE_MS = 0.32  # ten bits at 31,250 baud
MOST_MS = 20

Heard = Sequence[tuple[int, bytes]]  # frames and messages


def arrivals_ms(heard: Heard) -> Iterable[tuple[float, bytes]]:
    """When each message's last byte is through, from when the first could begin."""
    through = 0.0
    for frame, message in heard:
        through = max(through, (frame - heard[0][0]) * 1000 / RATE) + len(message) * BYTE_MS
        yield through, message


def to_first_note(heard: Heard) -> float:
    return min(ms for ms, message in arrivals_ms(heard) if message[0] >> 4 == 9 and message[2])


def to_all_sound_off(heard: Heard) -> float:
    """Until every channel has had one."""
    firsts: dict[int, float] = {}
    for ms, message in arrivals_ms(heard):
        if message[0] >> 4 == 0xB and message[1] == 120:
            firsts.setdefault(message[0], ms)
    return max(firsts.values())


def _interrupt(bench: Bench, song: Song, command: str, measure: Callable[[Heard], float]) -> float:
    """The song is still playing but sends no more, so all that follows is the command's doing."""
    save_song(bench.folder / "first.mid", song, end_ns=60 * 10**9)
    save_song(bench.folder / "second.mid", dense_song(5, seed=2))
    cues = 'cues = [{number = 1, file = "first.mid"}, {number = 2, file = "second.mid"}]'
    (bench.folder / "two.toml").write_text(cues)
    (config := bench.folder / "cable.toml").write_text('set_list = "two.toml"')
    with (
        jack_server() as jack,
        closing(FrameRecorder(jack)) as synth,
        served(bench.folder, "--config", config, "--port", "synth:in") as daemon,
    ):
        daemon.send("/tsq/cue", 1)
        daemon.send("/tsq/play")
        time.sleep(song[-1][0] / 1e9 + 0.7)
        before = len(synth.messages)
        assert before >= len(song), "the first song was not played"
        daemon.send(command)
        time.sleep(1)
        return measure(synth.heard(before))


def cable(bench: Bench) -> Iterator[Row]:
    songs = [held_chords(dense_song(1)), drum_hits()]
    for what, command, measure in (
        ("from GO to the first note, song over song", "/tsq/go", to_first_note),
        ("from panic to All Sound Off", "/tsq/panic", to_all_sound_off),
    ):
        worst = max(_interrupt(bench, song, command, measure) for song in songs)
        yield Row(f"Cable time {what}", worst, "ms", "one message", 3 * BYTE_MS, most=MOST_MS)
