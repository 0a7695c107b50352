"""Random shows on three layers that share outputs, channels, keys and levels, with fades."""

import random
from collections import Counter

import pytest
import trio

from sequencer.model import osc
from tests.daemon.stage import Console
from tests.playback.synth import Synth
from tests.show.operating import send, staged_with, write_cues
from tests.shows import cue, end, midi, note, written
from tests.support import seeds

LAYERS = {"a": "main", "b": "main", "c": "fx", "d": "fx", "e": "rain"}
GRID_MS = range(250, 4000, 250)
WAITS = (0, 0.1, 0.25, 0.3, 0.7, 1.3)
BED = {"/level/wash": (7,), "/level/spot": (8,)}
BED_MIDI = ["C0 01", "C1 02", "B0 07 51", "B1 07 52", "B0 0A 20", "E1 00 50"]


def write_show(library, chance):
    """Under them all plays a bed, which makes every setting once and holds one note."""
    for name in LAYERS:
        some = lambda count: chance.sample(GRID_MS, count)  # noqa: E731
        triggers = [cue(ms, "/fire", name, ms) for ms in some(6)]
        levels = [cue(ms, chance.choice(list(BED)), chance.randrange(20, 99)) for ms in some(4)]
        notes = [
            note(ms, chance.randint(1, 4000 - ms), chance.randint(60, 62), chance.randrange(3))
            for ms in some(6)
        ]
        sets = [
            "C0 {:02X}",
            "C1 {:02X}",
            "B0 07 {:02X}",
            "B1 07 {:02X}",
            "B0 0A {:02X}",
            "E1 00 {:02X}",
        ]
        settings = [midi(ms, chance.choice(sets).format(chance.randrange(128))) for ms in some(6)]
        rude = [midi(0, "F0 7E 7F 09 01 F7"), midi(some(1)[0], "B0 7B 00"), midi(500, "B1 40 7F")]
        written(
            library / f"{name}.tsq1", [*triggers, *levels, end(4000)], [*notes, *settings, *rude]
        )
    bed = [*(midi(0, each) for each in BED_MIDI), midi(0, "90 30 64"), end(10**6)]
    written(library / "bed.tsq1", [cue(0, address, *value) for address, value in BED.items()], bed)
    keys = {
        name: f'layer = "{layer}"\nfade = {chance.choice((0, 0, 1))}'
        for name, layer in LAYERS.items()
    }
    write_cues(library, **keys, bed='layer = "bed"')


def random_command(chance):
    layer = chance.choice(("main", "fx", "rain"))
    return chance.choice(
        [f"cue/{chance.randint(1, len(LAYERS))}/go"] * 5
        + [f"layer/{layer}/stop", f"layer/{layer}/fade {chance.choice((0.2, 1, 3))}", "fade 1"]
        + [f"seek {chance.choice(GRID_MS) / 1000}", f"track/2/mute {chance.randrange(2)}"]
    )


@pytest.mark.parametrize("seed", seeds(25, quick=4))
async def test_no_layer_harms_another_and_all_is_handed_back(autojump_clock, library, seed):
    chance, starts = random.Random(seed), Counter()
    write_show(library, chance)
    latency = f"latency_ms = {chance.choice((0, 40))}"
    async with staged_with(library, lights=latency, more="[control]\ngo_guard_ms = 0") as app:
        send(app.console, "cue/6/go")
        await trio.sleep(1)
        settings = Synth(app.synth.messages).settings()
        for _ in range(40):
            send(app.console, command := random_command(chance))
            if command.endswith("/go"):
                starts["abcde"[int(command[4]) - 1]] += 1
            elif command.startswith("seek"):
                starts.update("ab")
            await trio.sleep(chance.choice(WAITS))
            fired = Counter(each for each in app.lights.spelt if each.startswith("/fire"))
            assert all(count <= starts[text.split()[1]] for text, count in fired.items())
            assert Synth(app.synth.messages).notes[0, 0x30] == 1
        await trio.sleep(10)

        assert fired
        assert [each["name"] for each in Console(app.dispatcher).status()["layers"]] == ["bed"]
        synth = Synth(app.synth.messages)
        assert dict(+synth.notes) == {(0, 0x30): 1}
        assert {key: value for key, value in synth.settings().items() if key[0] != 2} == settings
        levels = {each.address: each.arguments for each in map(osc.decode, app.lights.messages)}
        assert {address: levels[address] for address in BED} == BED
        send(app.console, chance.choice(("stop", "pause", "panic")))
        await trio.sleep(1)
        assert Synth(app.synth.messages).is_silent
    assert not [reason for _, reason in app.console.errors if "internal error" in reason]
