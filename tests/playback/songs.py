"""Random songs for each model device: few channels, keys and values, so that they collide."""

from tests.playback import gear
from tests.playback.gear import GM_ON, GS_RESET, XG_ON, gs, roland, xg
from tests.shows import end, midi, sequence

STEP = 100  # milliseconds, which is time enough for any of the devices
STEPS = 30
LENGTH = STEP * STEPS


def cc(channel, number, value):
    return bytes([0xB0 | channel, number, value])


def general_midi(rng, channel):
    def control(number, value=None):
        return cc(channel, number, rng.choice([0, 5, 127]) if value is None else value)

    return rng.choice(
        [
            *[[control(rng.choice([0, 32, 1, 7, 39, 10, 11, 74, 64, 66]))]] * 5,
            [control(rng.choice([6, 38]))],
            [control(101, 0), control(100, rng.randrange(2)), control(6)],
            [control(99, 1), control(98, 8), control(6)],
            [control(101, 127), control(100, 127)],
            *[[bytes([0xC0 | channel, rng.randrange(3)])]] * 2,
            [bytes([0xD0 | channel, rng.randrange(3)])],
            [bytes([0xE0 | channel, 0, rng.choice([0, 64])])],
            [rng.choice([GM_ON, control(121), bytes.fromhex("F0 7F 7F 04 01 00 20 F7")])],
        ]
    )


def sound_canvas(rng, channel):
    value, part = f"{rng.choice([1, 2, 0x40]):02X}", f"40 1{channel + 1}"
    addresses = ["40 00 04", "40 01 30", "40 01 33", f"{part} 16", f"{part} 19", f"{part} 30"]
    return rng.choice(
        [
            *[general_midi(rng, channel)] * 6,
            *[[gs(f"{rng.choice(addresses)} {value}")]] * 4,
            [gs(f"{part} 15 0{rng.randrange(2)}")],
            [rng.choice([GS_RESET, gs(f"40 00 04 {value} {value}")])],
        ]
    )


def sound_canvas_in_depth(rng, channel):
    """With parameters whose defaults depend on the drum kit, so that only a reset undoes them."""
    drum_level = [cc(channel, 99, 0x1A), cc(channel, 98, 36), cc(channel, 6, rng.randrange(1, 3))]
    return rng.choice([*[sound_canvas(rng, channel)] * 6, drum_level, [gs("41 02 24 10")]])


def xg_module(rng, channel):
    value = f"{rng.choice([1, 2, 0x40]):02X}"
    texts = [
        "00 00 04 {}",
        "02 01 00 {} 00",
        "02 01 02 {}",
        f"08 0{channel} 07 01",
        f"08 0{channel} 0B {{}}",
    ]
    own = [xg(rng.choice(texts).format(value))]
    return rng.choice([*[general_midi(rng, channel)] * 6, *[own] * 5, [XG_ON]])


def edit_buffer(rng, channel):
    which, value = rng.randrange(2), rng.randrange(1, 4)
    return rng.choice(
        [
            [bytes([0xC0, rng.randrange(3)])],
            [cc(0, rng.choice([7, 74]), value)],
            [bytes([0xF0, 0x43, 0x10, 1, which, value, 0xF7])],
            [roland("6A", f"03 00 10 0{which} 0{value}")],
            [bytes([0xF0, 0x7D, value, 0, 0, 0, 0, which, 0xF7])],
        ]
    )


def guitar_processor(rng, channel):
    return [
        rng.choice([bytes([0xC0, rng.randrange(3)]), cc(0, 69, rng.randrange(8)), cc(0, 49, 127)])
    ]


# A device, what is sent to it, how its songs must begin, and the channels that have notes.
GEAR = {
    "General MIDI": (gear.GeneralMidi, general_midi, [], (0, 1)),
    "mono": (gear.MonoSynth, general_midi, [], (0, 1)),
    "GS": (gear.SoundCanvas, sound_canvas, [], (0, 1)),
    "GS in depth": (gear.SoundCanvas, sound_canvas_in_depth, [GS_RESET], (0, 1)),
    "XG": (gear.XgModule, xg_module, [], (0, 1)),
    "edit buffer": (gear.EditBuffer, edit_buffer, [b"\xc0\x01"], (0,)),
    "small buffer": (gear.SmallBuffer, edit_buffer, [b"\xc0\x01"], (0,)),
    "guitar": (gear.GuitarProcessor, guitar_processor, [b"\xc0\x01"], ()),
}


def random_song(rng, kind):
    """Each step has settings at its start, and may have a note from 70 to 90 ms into it."""
    _, settings, opening, channels = GEAR[kind]
    events = [midi(0, each.hex()) for each in opening]
    for step in range(bool(opening), STEPS):
        at = step * STEP
        events += [midi(at, each.hex()) for each in settings(rng, rng.randrange(2))]
        if channels and rng.random() < 0.5:
            status, key = rng.choice(channels), f"{step + 40:02X}"
            events += [midi(at + 70, f"9{status} {key} 64"), midi(at + 90, f"8{status} {key} 00")]
    return sequence([*events, end(LENGTH)])
