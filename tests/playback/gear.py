"""Model devices, written apart from the player's own idea of them.

One that names no document stands for a kind of behaviour, and is no account of a product.
Each is given (milliseconds, bytes) as they leave the player, down a 5-pin cable of its own.
`sound(channel)` is all that shapes a note there, and `struck` has that for every note it played.
"""

from collections import Counter

BYTE_MS = 0.32
GM_ON = bytes.fromhex("F0 7E 7F 09 01 F7")
XG_ON = bytes.fromhex("F0 43 10 4C 00 00 7E 00 F7")


def roland(model, text):
    """A data set: address and data, closed by the checksum that makes them a multiple of 128."""
    body = bytes.fromhex(text)
    return bytes.fromhex(f"F0 41 10 {model} 12") + body + bytes([-sum(body) % 128, 0xF7])


def gs(text):
    return roland("42", text)


def xg(text):
    return bytes.fromhex(f"F0 43 10 4C {text} F7")


GS_RESET = gs("40 00 7F 00")


class Device:
    """It ignores All Notes Off, and needs an off for each of a key's four voices."""

    def __init__(self):
        self.notes = Counter()
        self.struck = []  # (channel, key, sound)
        self.lost = []
        self.arrivals = []  # (when its last byte came, message)
        self.resets = 0
        self._cable_free = self._deaf_until = 0
        self.switch_on()

    def switch_on(self):
        self.values = {}

    def hear(self, timed):
        for ms, message in timed:
            start = max(ms, self._cable_free)
            self._cable_free = start + len(message) * BYTE_MS
            self.arrivals.append((self._cable_free, message))
            if start < self._deaf_until or not self.has_room(start, message):
                self.lost.append(message)
            else:
                self._take(message)
        return self

    def has_room(self, ms, message):
        return True

    def reset(self):
        self.switch_on()
        self.notes.clear()
        self.resets += 1
        self._deaf_until = self._cable_free + 50

    @property
    def is_silent(self):
        pedals = [
            self.values.get((channel, pedal), 0) for channel in range(16) for pedal in (64, 66)
        ]
        return not +self.notes and max(pedals) < 64

    def sound(self, channel):
        return {key: each for key, each in self.values.items() if key[0] in (channel, None)}

    def default(self, channel, what):
        return 0

    def get(self, channel, what):
        return self.values.get((channel, what), self.default(channel, what))

    def set(self, channel, what, value):
        self.values[channel, what] = value
        if value == self.default(channel, what):
            del self.values[channel, what]

    def forget(self, channel, test):
        self.values = {k: v for k, v in self.values.items() if k[0] != channel or not test(k[1])}

    def _take(self, message):
        kind, channel = message[0] >> 4, message[0] & 15
        if message[0] == 0xF0:
            self.sysex(message)
        elif kind == 9 and message[2]:
            self.note_on(channel, message[1])
        elif kind in (8, 9):
            self.note_off(channel, message[1])
        elif kind == 0xB:
            self.control(channel, message[1], message[2])
        elif kind == 0xC:
            assert len(message) == 2
            self.program(channel, message[1])
        elif kind == 0xD:
            self.set(channel, "pressure", message[1])
        elif kind == 0xE:
            self.bend(channel, (message[2] << 7 | message[1]) - 8192)

    def note_on(self, channel, key):
        self.notes[channel, key] = min(self.notes[channel, key] + 1, 4)
        self.struck.append((channel, key, self.sound(channel)))

    def note_off(self, channel, key):
        self.notes[channel, key] = max(self.notes[channel, key] - 1, 0)

    def control(self, channel, number, value):
        self.set(channel, number, value)

    def program(self, channel, number):
        self.set(channel, "program", number)

    def bend(self, channel, amount):
        pass

    def sysex(self, message):
        pass


class GeneralMidi(Device):
    """Deaf after a reset, and a coarse value clears its fine half.

    Defaults are from the MIDI data format of Yamaha's MU80, the 50 ms from Roland's SK-50 manual,
    and Reset All Controllers from Yamaha's WF192 guide and FluidSynth's fluid_chan.c.
    The clearing of the fine half has not been checked against MIDI 1.0.
    """

    DEFAULTS = (
        {7: 100, 10: 64, 11: 127, 91: 40, "patch": (0, 0, 0), "master volume": 127}
        | dict.fromkeys(range(70, 80), 64)
        | {("rpn", 0, 0, 6): 2, ("rpn", 0, 1, 6): 64, ("nrpn", 1, 8, 6): 64}
    )

    def switch_on(self):
        super().switch_on()
        self.bank = [[0, 0] for _ in range(16)]
        self.named = [{} for _ in range(16)]

    def default(self, channel, what):
        return self.DEFAULTS.get(what, 0)

    def bend(self, channel, amount):
        self.set(channel, "bend", amount)

    def program(self, channel, number):
        self.set(channel, "patch", (*self.bank[channel], number))

    def control(self, channel, number, value):
        named = self.named[channel]
        if number in (0, 32):
            self.bank[channel][number // 32] = value
        elif 98 <= number <= 101:
            named[number], named["kind"] = value, "rpn" if number >= 100 else "nrpn"
        elif number in (6, 38):
            kind = named.get("kind")
            high, low = (named.get(n, 127) for n in ((101, 100) if kind == "rpn" else (99, 98)))
            if (high, low) != (127, 127):
                self.set(channel, (kind, high, low, 38), 0)
                self.set(channel, (kind, high, low, number), value)
        elif number == 121:  # RP-015
            self.forget(channel, {1, 33, 11, 43, 64, 65, 66, 67, "bend", "pressure"}.__contains__)
            named.clear()
        elif number < 120:
            self.set(channel, number, value)
            if number < 32:
                self.set(channel, number + 32, 0)

    def sysex(self, message):
        if message == GM_ON:
            self.reset()
        elif message[:5] == bytes.fromhex("F0 7F 7F 04 01"):
            self.set(None, "master volume", message[6])


class SoundCanvas(GeneralMidi):
    """GS, from Roland's MIDI implementations of the FP-30, F-120R and SC-8850.

    Part addresses are the SC-8850's as the PAGER editor lists them. Two things are assumed, as the
    worse case: a program change wipes a drum part's edits, and a change of rhythm mode its patch.
    Unlike Roland's modules, it still takes banks and NRPNs after General MIDI On.
    """

    DEFAULTS = GeneralMidi.DEFAULTS | {
        "reverb": 4,
        "reverb level": 64,
        "key shift": 64,
        "0x400005": 64,
    }

    def default(self, channel, what):
        return int(channel == 9) if what == "rhythm" else super().default(channel, what)

    def program(self, channel, number):
        super().program(channel, number)
        self.forget(channel, lambda what: type(what) is tuple and what[:2] == ("nrpn", 0x1A))

    def sysex(self, message):
        if message == GS_RESET:
            self.reset()
        elif message[:5] == GS_RESET[:5]:
            assert sum(message[5:-1]) % 128 == 0, "checksum error"
            for at, value in enumerate(message[8:-2], int.from_bytes(message[5:8])):
                self._store(at, value)
        else:
            super().sysex(message)

    def _store(self, address, value):
        block = address >> 8 & 0x0F
        channel = 9 if block == 0 else block - 1 if block < 10 else block
        if address >> 12 == 0x401:
            names = {0x15: "rhythm", 0x16: "key shift", 0x19: 7, 0x30: ("nrpn", 1, 8, 6)}
            self.set(channel, names.get(address & 0xFF, hex(address)), value)
            if address & 0xFF == 0x15:
                self.set(channel, "patch", (0, 0, 0))
        else:
            names = {0x400004: "master volume", 0x400130: "reverb", 0x400133: "reverb level"}
            self.set(None, names.get(address, hex(address)), value)
            if address == 0x400130:  # a macro
                self.set(None, "reverb level", 64)


class XgModule(GeneralMidi):
    """XG, from the parameter change tables of Yamaha's MU15, CBX-K1XG and PSR-530.

    Choosing an effect's type sets all its parameters.
    """

    DEFAULTS = GeneralMidi.DEFAULTS | {"reverb": b"\1\0", "reverb time": None}

    def default(self, channel, what):
        return 2 * (channel == 9) if what == "part mode" else super().default(channel, what)

    def sysex(self, message):
        address, data = message[4:7], message[7:-1]
        if message == XG_ON:
            self.reset()
        elif message[:4] != XG_ON[:4]:
            super().sysex(message)
        elif address == b"\2\1\0":
            self.set(None, "reverb", data)
            self.set(None, "reverb time", None)
        elif address[0] == 8:
            self.set(address[1], {0x07: "part mode", 0x0B: 7}[address[2]], data[0])
        else:
            self.set(None, {b"\0\0\4": "master volume", b"\2\1\2": "reverb time"}[address], data[0])


class EditBuffer(Device):
    """As a DX7: a program change copies a stored sound over all edits, and it knows no reset.

    It takes parameters in three makers' forms, and as CC 74.
    """

    def program(self, channel, number):
        self.forget(None, lambda what: True)
        self.forget(channel, lambda what: what == 74)
        super().program(channel, number)

    def default(self, channel, what):
        return "as stored" if channel is None or what == 74 else 100 if what == 7 else 0

    def sysex(self, message):
        if message[1] == 0x43:
            self.set(None, message[3:5], message[5])
        elif message[1] == 0x41:  # four bytes of address, as on a JV-1080
            self.set(None, message[5:9], message[9])
        elif message[1] == 0x7D:  # the value comes first
            self.set(None, message[3:-1], message[2])


class SmallBuffer(EditBuffer):
    """As an early MT-32: SysEx is lost if it comes while the last is still being stored."""

    NEEDS_MS = 30

    def __init__(self):
        super().__init__()
        self._stored_at = 0

    def has_room(self, ms, message):
        if message[0] != 0xF0:
            return True
        had_room = ms >= self._stored_at
        self._stored_at = ms + len(message) * BYTE_MS + self.NEEDS_MS
        return had_room


class GuitarProcessor(Device):
    """As a Helix: CC 69 picks a snapshot, and a preset opens with the one that it was saved in."""

    def program(self, channel, number):
        self.forget(channel, lambda what: True)
        self.set(channel, "preset", number)

    def control(self, channel, number, value):
        if channel == 0 and number < 120:
            super().control(channel, number, value)

    def default(self, channel, what):
        return "as saved"


class MonoSynth(GeneralMidi):
    """One voice a channel, with no memory of keys: a note-off for its pitch ends it."""

    def note_on(self, channel, key):
        self.notes = Counter({each: n for each, n in self.notes.items() if each[0] != channel})
        super().note_on(channel, key)
