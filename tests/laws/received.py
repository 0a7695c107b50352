"""What the equipment got during one performance, and the ways of looking at it.

Each view is a dict, so that a difference can be named.
"""

from collections import Counter

from tests.laws.card import Card
from tests.laws.shows import ENCORE
from tests.playback.synth import Synth
from tests.shows import spelt

FOR_EVER = 1e9


class Received:
    def __init__(self, script):
        self.script = script
        self.synth, self.desk, self.node = [], [], []  # (seconds, message or frame)
        self.card = Card()
        self.refusals = []  # (seconds, address)
        self.statuses = []  # (seconds, status), at each `look` and at the end
        self.touched_by_loop = []
        self.ended = 0

    def messages(self):
        """Every byte with its time. A DMX frame counts when it differs from the one before."""
        frames = zip([(0, None), *self.node], self.node, strict=False)
        return {
            "synth": [(at, spelt(message)) for at, message in self.synth],
            "desk": [(at, spelt(message)) for at, message in self.desk],
            "node": [(at, _lit(frame)) for (_, old), (at, frame) in frames if frame != old],
            "pa": self.sound(),
            "refusals": self.refusals,
        }

    def sound(self, since=0):
        times = (round(since + 0.0613 + n / 8, 4) for n in range(int((self.ended - since) * 8)))
        return [(at, files) for at in times if (files := self.card.sounding(at))]

    def triggers(self, since=0):
        timed = ((at, spelt(message)) for at, message in self.desk if at >= since)
        return [(at, text) for at, text in timed if text.startswith("/fire/")]

    def notes(self, since=0):
        struck = ((at, m) for at, m in self.synth if m[0] >> 4 == 9 and m[2] and at >= since)
        return [(at, spelt(message)) for at, message in struck]

    def voices(self, since):
        """Each note, with how its channel was set when it was struck."""
        synth, found = Synth(), []
        for at, message in self.synth:
            synth.hear([message])
            if at >= since and message[0] >> 4 == 9 and message[2]:
                own = {k[1]: v for k, v in synth.settings().items() if k[0] == message[0] & 15}
                found.append((spelt(message), own))
        return found

    def played(self, since=0):
        """All that is not a level."""
        return {
            "triggers": self.triggers(since),
            "notes": self.notes(since),
            "pa": self.sound(since),
        }

    def fired(self):
        return {f"times {text}": n for text, n in Counter(t for _, t in self.triggers()).items()}

    def levels(self, at=FOR_EVER):
        """How the equipment stands, less what is at 0 or as it was switched on."""
        synth = Synth(message for when, message in self.synth if when <= at)
        desk = dict(spelt(message).split(" ", 1) for when, message in self.desk if when <= at)
        frame = next((frame for when, frame in reversed(self.node) if when <= at), b"")
        return {
            **{f"synth ch {ch + 1} {what}": v for (ch, what), v in synth.settings().items()},
            **{f"synth ch {ch + 1} key {key}": n for (ch, key), n in (+synth.notes).items()},
            **{f"desk {k}": v for k, v in desk.items() if k.startswith("/level/") and float(v)},
            **{f"node 1/{channel}": level for channel, level in _lit(frame).items()},
        }

    def left_behind(self):
        """The levels before a script's encore, and the synth as the encore finds it.

        A volume that a fade took down may be put back at any time before the next note.
        """
        at = next(step.at for step in self.script.steps if step.does == ENCORE)
        before = {k: v for k, v in self.levels(at - 0.6).items() if not k.endswith(" 7")}
        encore = {f"{k} in the encore": v for k, v in self.levels().items() if "synth" in k}
        return before | encore

    def place(self, look=-1):
        """What the console shows, at the end unless told. Cues go by name."""
        status = self.statuses[look][1]
        keys = ("state", "position", "rate", "loop", "muted", "soloed", "next_file")
        return {
            **{key: status[key] for key in keys},
            **{key: _name(status[key]) for key in ("cue", "standby")},
            **{
                f"layer {each['name']}": (_name(each["cue"]), each["state"], each["position"])
                for each in status["layers"]
            },
        }


def _name(cue):
    """None where a cue has left the list, and its file plays on."""
    return cue and cue["name"]


def _lit(frame):
    return {channel: level for channel, level in enumerate(frame.rstrip(b"\0"), 1) if level}
