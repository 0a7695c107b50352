"""What a five-minute light show on 500 fixtures costs to load and to play."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.bench import Bench, Row, cpu_seconds, megabytes
from benchmarks.material import TICK, save_song
from benchmarks.receiver import Receiver, errors_us, percentile
from benchmarks.rigs import jack_server
from devices.dmx.packets import read_frame
from tests.daemon.served import served

_CONTROL = b"\xb0\x01\x02"
_SECONDS = 10
_BEATS = 40
_FRAME_MS = 1000 / 44
_TIMES = range(0, _SECONDS * 10**9, 4_700_000)
_LEAST_FRAMES = 8 * _SECONDS * 35  # or the run has not measured what it says

_PAR = ["dimmer", "red", "green", "blue"]
_HEAD = ["pan", "pan fine", "tilt", "tilt fine", "dimmer", "red", "green", "blue", *[""] * 12]
# Sixteen bars, or 32 s. Every fixture moves in every frame of the first ten seconds.
_SECTION = (
    (1, "effect rainbow pars every 2 bars for 8 bars"),
    (1, "effect pulse heads amber every 2 beats for 6 bars spread 100%"),
    (1, "effect sweep heads every 2 bars for 16 bars spread 50%"),
    (7, "effect strobe heads white every 1/4b for 1 bar"),
    (9, "look verse over 1 bar"),
    (10, "effect chase pars red every 1/4b for 4 bars spread 10%"),
    (14, "effect cycle pars red blue every 1 beat for 2 bars"),
    (16, "fade dmx heads to off over 1 bar"),
)


def rig_text() -> str:
    """400 lamps on four universes, and 100 moving heads on four more."""
    pars = {f"par{n}": (1 + n // 100, 1 + n % 100 * 4, _PAR) for n in range(400)}
    heads = {f"head{n}": (5 + n // 25, 1 + n % 25 * 20, _HEAD) for n in range(100)}
    fixtures = [
        f'{name} = {{ at = "{universe}/{first}", channels = {channels} }}'
        for name, (universe, first, channels) in (pars | heads).items()
    ]
    groups = "[groups]", f"pars = {list(pars)}", f"heads = {list(heads)}"
    looks = "[looks]", 'verse = ["dmx pars blue 40%", "dmx heads warm full"]'
    return "\n".join(["[fixtures]", *fixtures, *groups, *looks, ""])


def sheet_text() -> str:
    rows = (f"bar:{first + bar},{send}" for first in range(0, 160, 16) for bar, send in _SECTION)
    return "\n".join(["at,send", *rows, ""])


def _played(bench: Bench, files: list[str]) -> tuple[float, float, float, float]:
    """Seconds to start, megabytes, per cent of a core, and MIDI's p99."""
    (bench.folder / "lights.toml").write_text(f"[[cues]]\nnumber = 1\nfile = {files}\n")
    with Receiver() as desk, Receiver() as node:
        options = "--config", bench.folder / "rig.toml", "--virtual", "synth"
        outputs = "--osc", desk.port, "--sacn", node.port
        began = time.monotonic()
        with served(bench.folder, *options, *outputs, timeout=120) as daemon:
            daemon.status()
            seconds, pid = time.monotonic() - began, daemon.process.pid
            daemon.send("/tsq/go")
            used = cpu_seconds(pid)
            time.sleep(_SECONDS + 0.2)
            used, memory = cpu_seconds(pid) - used, megabytes(pid, "RssAnon")
            stamps = desk.stamps(len(_TIMES)) if "music.tsq1" in files else []
        if "lights.csv" in files:
            node.socket.settimeout(1)
            node.stamps(_LEAST_FRAMES)
    p99 = percentile(errors_us(stamps, _TIMES), 99) if stamps else 0
    return seconds, memory, 100 * used / (_SECONDS + 0.2), p99


def _steps_after_beats_ms(bench: Bench) -> list[float]:
    """A rainbow keeps the chase's universe sending, so a step may have to wait for its frame."""
    rows = [f"bar:{beat // 4 + 1}.{beat % 4 + 1},/beat" for beat in range(_BEATS)]
    effects = "chase pars red every 1 beat", "rainbow par99 every 1 bar"
    rows += [f"bar:1,effect {each} for {_BEATS} beats" for each in effects]
    (bench.folder / "steps.csv").write_text("\n".join(["at,send", "0,tempo 293", *rows, ""]))
    (bench.folder / "lights.toml").write_text('[[cues]]\nnumber = 1\nfile = "steps.csv"\n')
    with Receiver() as desk, Receiver() as node:
        outputs = "--osc", desk.port, "--sacn", node.port
        with served(bench.folder, "--config", bench.folder / "rig.toml", *outputs) as daemon:
            daemon.send("/tsq/go")
            beats, steps = desk.stamps(_BEATS), list[int]()
            while len(steps) < _BEATS:
                stamp, packet = node.receive()
                frame, dimmer = read_frame(packet), len(steps) * len(_PAR)
                if frame and frame.universe == 1 and all(frame.levels[dimmer : dimmer + 2]):
                    steps.append(stamp)
    return [abs(step - beat) / 1e6 for step, beat in zip(steps, beats, strict=True)]


def effects(bench: Bench) -> Iterator[Row]:
    # Each MIDI message has a packet behind it, whose stamp shows when the port had taken it.
    save_song(
        bench.folder / "music.tsq1", [(at, each) for at in _TIMES for each in (_CONTROL, TICK)]
    )
    (bench.folder / "rig.toml").write_text('set_list = "lights.toml"\n' + rig_text())
    (bench.folder / "lights.csv").write_text(sheet_text())
    cues = {"music": ["music.tsq1"], "lights": ["lights.csv"], "both": ["music.tsq1", "lights.csv"]}
    with jack_server():
        turns = bench.in_turn({name: partial(_played, bench, cues[name]) for name in cues}, 3)
    music, lights, both = (
        [*map(statistics.median, zip(*turns[each], strict=True))] for each in cues
    )
    show = "five minutes of effects on 500 fixtures"
    yield Row("CPU, effects on 500 fixtures", lights[2], "%", "MIDI and OSC", music[2], most=20)
    what = "Send-time error of MIDI, p99, beside effects on 500 fixtures"
    yield Row(what, both[3], "µs", "no DMX", music[3], reach=2)
    yield Row(f"Start of the daemon with {show}", both[0], "s", "without them", music[0])
    yield Row(f"Memory with {show}", both[1], "MB", "without them", music[1])
    what = f"From its beat to a chase's step at a listener, the worst of {_BEATS}"
    yield Row(what, max(_steps_after_beats_ms(bench)), "ms", "one frame", _FRAME_MS, reach=1)
