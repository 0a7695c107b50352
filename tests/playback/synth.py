"""A General MIDI synth's memory, written apart from the player's own idea of it."""

from collections import Counter

DEFAULTS = {7: 100, 8: 64, 10: 64, 11: 127, 91: 40, **dict.fromkeys(range(70, 80), 64)}
DEFAULTS |= dict.fromkeys((98, 99, 100, 101), 127)
PARAMETER_DEFAULTS = {("rpn", 0, 0, 6): 2, ("rpn", 0, 1, 6): 64, ("nrpn", 1, 8, 6): 64}
GM_ON = bytes.fromhex("F0 7E 7F 09 01 F7")


class Synth:
    """Like some real ones, it ignores All Notes Off and needs an off for each of a key's voices."""

    def __init__(self, messages=()):
        self.notes = Counter()
        self._values = {}
        self.hear(messages)

    def hear(self, messages):
        for message in messages:
            self._hear(message)

    @property
    def is_silent(self):
        pedals = [v for (_, what), v in self._values.items() if what in (64, 66) and v >= 64]
        return not (+self.notes or pedals)

    def settings(self, without=()):
        """All that differs from a synth just switched on."""
        return {key: value for key, value in self._values.items() if key[1] not in without}

    def _get(self, channel, what):
        return self._values.get((channel, what), self._default(what))

    def _default(self, what):
        named = {"bend": (0, 64), "patch": (0, 0, 0), "kind": "rpn", "volume": b"\x7f\x7f"}
        return (DEFAULTS | PARAMETER_DEFAULTS | named).get(what, 0)

    def _set(self, channel, what, value):
        self._values[channel, what] = value
        if value == self._default(what):
            del self._values[channel, what]

    def _hear(self, message):
        kind, channel = message[0] >> 4, message[0] & 15
        if message == GM_ON:
            self._values.clear()
        elif message[:5] == bytes.fromhex("F0 7F 7F 04 01"):
            self._set("master", "volume", message[5:7])
        elif kind == 9 and message[2]:
            self.notes[channel, message[1]] = min(self.notes[channel, message[1]] + 1, 4)
        elif kind in (8, 9):
            self.notes[channel, message[1]] = max(self.notes[channel, message[1]] - 1, 0)
        elif kind == 0xB:
            self._control(channel, message[1], message[2])
        elif kind == 0xC:
            assert len(message) == 2
            self._set(channel, "patch", (self._get(channel, 0), self._get(channel, 32), message[1]))
        elif kind == 0xD:
            self._set(channel, "pressure", message[1])
        elif kind == 0xE:
            self._set(channel, "bend", tuple(message[1:]))

    def _control(self, channel, number, value):
        if number in (6, 38):
            kind = self._get(channel, "kind")
            high, low = (self._get(channel, n) for n in ((101, 100) if kind == "rpn" else (99, 98)))
            if (high, low) != (127, 127):
                self._set(channel, (kind, high, low, number), value)
        elif number == 121:
            for what in (1, 11, 64, 65, 66, 67, 98, 99, 100, 101, "bend", "pressure", "kind"):
                self._values.pop((channel, what), None)
        elif number < 120:
            self._set(channel, number, value)
            if 98 <= number <= 101:
                self._set(channel, "kind", "rpn" if number >= 100 else "nrpn")
