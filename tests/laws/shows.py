"""Random shows, and random things for their operator to do.

A new feature joins every law through a line in one of these tables: INGREDIENTS for what a cue can
hold, ACTS for what it can send and do, SETTINGS for the daemon, and STEPS for what can happen
during the show.
"""

import json
from copy import deepcopy
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple

from tests.dmx.wire import PROFILES

NAMES = "ABCD"
LAYERS = ("main", "fx", "amb")
TRACKS = ("Keys", "Triggers", "Levels", "Lights")
ENCORE = "/tsq/cue/Encore/go"
FIRST_STEP = 2.0  # the daemon is up by then

RIG = {
    "outputs.synth.midi": "synth",
    "outputs.desk.osc": "127.0.0.1:9",
    "outputs.desk.chase": ["/level/*"],
    "outputs.node.sacn": "127.0.0.1",
    "outputs.pa.audio": "card",
    "fixtures.house": "1/1",
    "fixtures.par.at": "1/2",
    "fixtures.par.channels": ["red", "green", "blue"],
    "fixtures.spot.at": "1/5",
    "fixtures.spot.channels": ["pan", "dimmer"],
    "groups.all": ["house", "par", "spot", "head", "bar"],
    "looks.night": ["dmx all blue 30%", "dmx spot/pan 10%"],
    "fixtures.head.at": "1/51",
    "fixtures.head.profile": str(PROFILES / "spot.qxf"),
    "fixtures.head.mode": "Standard",
    "fixtures.bar.at": "1/61",
    "fixtures.bar.channels": ["dimmer", *["red", "green", "blue"] * 2],
    "control.go_guard_ms": 0,
}


class Row(NamedTuple):
    at: float | str  # seconds, or a place as a sheet writes it
    send: str
    track: str

    def __str__(self):
        at = self.at if isinstance(self.at, str) else f"{self.at:g}s"
        return f"{at},{self.send},{self.track}"


@dataclass
class Cue:
    """Commands call it by its name, which no edit changes."""

    name: str
    number: float
    length: float = 4
    keys: dict = field(default_factory=dict)
    rows: list = field(default_factory=list)
    stems: list = field(default_factory=list)  # the keys of each audio file, less its name
    has_folder: bool = False  # for its stems
    has_file: bool = True  # if not, it has only its keys
    fseq: int = 0  # the first channel of its FSEQ file, if it has one

    @property
    def layer(self):
        return self.keys.get("layer", "main")

    def drop(self, *keys):
        for key in keys:
            self.keys.pop(key, None)

    def __str__(self):
        keys = (f"{key}={json.dumps(value)}" for key, value in self.keys.items())
        stems = (f"{'folder ' * self.has_folder}stem={json.dumps(stem)}" for stem in self.stems)
        length = f"{self.length:g} s" if self.has_file else "no file"
        head = " ".join([f"cue {self.number:g} {self.name}, {length}:", *keys, *stems])
        head += f" fseq={self.fseq}" if self.fseq else ""
        return "\n    ".join([head, *map(str, self.rows)])


class Step(NamedTuple):
    """`does` is a command such as `/tsq/fade 2`, or one of the ACTIONS of performance.py."""

    at: float
    does: str


@dataclass
class Script:
    cues: list
    settings: dict  # dotted keys, on top of RIG
    steps: list

    @property
    def last_step(self):
        return max((step.at for step in self.steps), default=FIRST_STEP)

    @property
    def has_spare(self):
        return "spare.peer" in self.settings

    def with_spare(self):
        """A copy that two daemons play, in which each crash is a takeover."""
        copy = self.plus()
        copy.settings["spare.peer"] = 7002
        copy.steps = [Step(at, "takeover" if does == "crash" else does) for at, does in copy.steps]
        return copy

    def cue(self, name):
        return next(cue for cue in self.cues if cue.name == name)

    def plus(self, *steps):
        """A copy, with these (at, does) as well."""
        copy = deepcopy(self)
        copy.steps = sorted([*copy.steps, *map(Step._make, steps)], key=lambda step: step.at)
        return copy

    def with_encore(self, at):
        """A copy that stops at that time, and then plays a note on each MIDI channel."""
        copy = self.plus((at - 0.01, "look"), (at, "/tsq/stop"), (at + 0.5, ENCORE))
        notes = [Row(0, f"note 72 for 4s ch {channel}", "Keys") for channel in (1, 2, 3)]
        copy.cues.append(Cue("Encore", 99, rows=notes))
        return copy

    def drop_settings(self, *endings):
        self.settings = {k: v for k, v in self.settings.items() if not k.endswith(endings)}

    def drop_latencies(self):
        self.drop_settings("latency_ms")

    def lines(self):
        return [
            *(f"{key} = {json.dumps(value)}" for key, value in self.settings.items()),
            *map(str, self.cues),
            *(f"at {at:.4f}: {does}" for at, does in self.steps),
        ]


def _times(random, cue, most=3):
    """On a grid of quarter seconds, and often at the very start."""
    grid = [0, 0, *(n / 4 for n in range(round(cue.length * 4)))]
    return sorted({random.choice(grid) for _ in range(random.randint(1, most))})


def _rows(track, *sends, most=3):
    """In a send, {level} is 1 to 127, {channel} suits the layer, and {n} is 1 or 2."""

    def add(random, cue):
        for at in _times(random, cue, most):
            send = random.choice(sends).format(
                name=cue.name,
                at=round(at * 1000),
                level=random.randint(1, 127),
                key=random.randint(60, 64),
                channel=random.choice((1, 2) if cue.layer == "main" else (2, 3)),
                n=random.randint(1, 2),
            )
            if send.startswith("fade"):
                at = min(at, cue.length - 0.75)  # or it would make the cue longer
            if cue.length or not send.startswith(("note", "fade")):
                cue.rows.append(Row(at, send, track))

    return add


def _lighting(cue):
    """Drawn from a generator of its own, so that each seed's show is otherwise the same."""
    own = Random(str(cue))
    for at in _times(own, cue) if cue.length and own.random() < 0.4 else ():
        cue.rows.append(Row(min(at, cue.length - 0.75), own.choice(LIGHTING), "Lights"))


def _key(key, *values, needs_length=False):
    def add(random, cue):
        if cue.length or not needs_length:
            cue.keys[key] = random.choice(values)

    return add


def _count_in(random, cue):
    if cue.length and cue.layer == "main":
        cue.keys["count_in"] = 1


def _sections(random, cue):
    for at, name in ((0, "Verse"), (0.75, "Chorus"), (1.5, "Verse"), (2.5, "Chorus")):
        if at < cue.length:
            cue.rows.append(Row(at, f"marker {name}", "Keys"))


def _stem(random, cue):
    """One with a gain lies in a song's folder, with lyrics."""
    if cue.length:
        cue.stems.append(random.choice(({}, {"gain": -6}, {"start": -0.5})))
        cue.has_folder = "gain" in cue.stems[0]


LIGHTING = (
    "look night",
    "look night over 500ms",
    "fade dmx par to amber over 750ms",
    "fade dmx 1/11 to 200 over 1 beat",
    "effect chase all red every 1/2b for 750ms",
    "effect rainbow par every 1 bar",
    "effect strobe house every 1/2b for 1 beat",
    "effect sweep spot every 1s for 500ms",
)

# What an `each:` row sends, and on which track.
AT_MARKERS = (
    ("/fire/{name} each", "Triggers"),
    ("/level/2 0.75", "Levels"),
    ("dmx par red", "Lights"),
    ("fade dmx par to green over 250ms", "Lights"),
)

# The chance that a cue has it, and what adds it.
INGREDIENTS = {
    "layer": (0.35, _key("layer", "fx", "fx", "amb")),
    "notes": (0.8, _rows("Keys", "note {key} for 1 beat ch {channel}", "note 48 for 1s ch 2")),
    "controllers": (0.5, _rows("Keys", "cc 7 {level} ch {channel}", "cc 11 {level} ch {channel}")),
    "programs": (0.3, _rows("Keys", "program {level} ch {channel}", most=2)),
    "pedal and bend": (0.2, _rows("Keys", "cc 64 127 ch {channel}", "bend {level} ch {channel}")),
    "triggers": (0.8, _rows("Triggers", "/fire/{name} {at}", most=4)),
    "levels": (0.6, _rows("Levels", "/level/{n} {level}.0")),
    "channels": (0.5, _rows("Lights", "dmx 1/1{n} {level}")),
    "fixtures": (0.6, _rows("Lights", "dmx par #ff80{level:02x}", "dmx spot {level}")),
    "a head": (0.3, _rows("Lights", "dmx head red {level}", "dmx head/gobo {level}")),
    "a head's moves": (0.2, _rows("Lights", "dmx head/tilt {level}", "dmx head blue")),
    "a bar": (0.3, _rows("Lights", "dmx bar green {level}", "dmx bar.2 #{level:02x}00ff")),
    "moves": (0.2, _rows("Lights", "dmx spot/pan {level}")),
    "sheet fades": (0.2, _rows("Lights", "fade dmx 1/13 from 0 to {level} over 500ms every 250ms")),
    "stem": (0.3, _stem),
    "sections": (0.8, _sections),
    "gain": (0.1, _key("gain", -6)),
    "fade in": (0.1, _key("fade_in", 0.5, 3)),
    "fade out": (0.1, _key("fade_out", 1)),
    "loop": (0.3, _key("loop", True, ["0.5", "1.5"], ["1", "2"], needs_length=True)),
    "once": (0.3, _key("once", ["Triggers"], ["Lights"], ["Triggers", "Levels"])),
    "mute": (0.15, _key("mute", *([track] for track in TRACKS))),
    "start": (0.1, _key("start", "0.5", needs_length=True)),
    "continue": (0.25, _key("then", "continue")),
    "pre-wait": (0.2, _key("pre_wait", 0.5, 1)),
    "crossfade": (0.3, _key("fade", 0.5, 1.5)),
    "rate": (0.2, _key("rate", 0.5, 2)),
    "transpose": (0.1, _key("transpose", 12)),
    "count-in": (0.05, _count_in),
}

# The chance that a show has it, and its values.
SETTINGS = {
    "control.go_resets_rate": (0.3, [True]),
    "outputs.synth.latency_ms": (0.15, [40, 300]),
    "outputs.desk.latency_ms": (0.15, [40, 300]),
    "outputs.node.latency_ms": (0.15, [40, 300]),
    "outputs.pa.latency_ms": (0.1, [40, 300]),
    "mixes.ears.channels": (0.2, [[3, 4]]),
    "outputs.desk.on_stop": (0.2, [["/level/house 1.0"], ["/level/1 0.25"]]),
    "outputs.node.on_stop": (0.2, [["dmx house full"], ["dmx par blue 50%"]]),
    "outputs.node.on_panic": (0.2, [["dmx par off", "dmx house 50%"]]),
}

# How often it is taken, and its forms. A form may be several steps, parted by "; ".
STEPS = {
    "go": (5, ["/tsq/go"]),
    "go to a cue": (5, ["/tsq/cue/{cue}/go"]),
    "standby": (1, ["/tsq/cue {cue}", "/tsq/next", "/tsq/standby/seek 1"]),
    "pause": (2, ["/tsq/pause; /tsq/resume", "/tsq/pause"]),
    "pause a cue": (1, ["/tsq/cue/{cue}/pause; /tsq/cue/{cue}/resume"]),
    "play": (1, ["/tsq/play"]),
    "stop": (1, ["/tsq/stop", "/tsq/panic"]),
    "stop a layer": (1, ["/tsq/layer/{layer}/stop"]),
    "fade": (2, ["/tsq/fade 0.5", "/tsq/fade 2"]),
    "fade a layer": (1, ["/tsq/layer/{layer}/fade 0.5", "/tsq/layer/{layer}/fade 2"]),
    "seek": (2, ["/tsq/seek 0", "/tsq/seek 0.75", "/tsq/seek 1.5", "/tsq/jump 0"]),
    "loop": (1, ["/tsq/loop 0.5 1.5", "/tsq/loop/off", "/tsq/devamp"]),
    "again": (2, ["/tsq/again", "/tsq/section Chorus", "/tsq/again; /tsq/again/off"]),
    "section": (1, ["/tsq/section Verse#1 bar", "/tsq/section Chorus now"]),
    "devamp a layer": (1, ["/tsq/layer/{layer}/devamp"]),
    "rate": (1, ["/tsq/rate 0.5", "/tsq/rate 2"]),
    "mute": (2, ["/tsq/track/{track}/mute 1", "/tsq/track/{track}/mute 0", "/tsq/track/1/solo"]),
    "gain": (1, ["/tsq/cue/{cue}/gain -6", "/tsq/layer/main/gain -12", "/tsq/track/5/gain -3"]),
    "keep levels": (0.5, ["/tsq/levels/keep", "/tsq/levels/keep/all", "/tsq/levels/reset"]),
    "blackout": (1, ["/tsq/blackout 1; /tsq/blackout 0", "/tsq/blackout 1"]),
    "load": (0.5, ["/tsq/load {cue}.csv", "/tsq/load {cue}.csv; /tsq/play"]),
    "reload": (1, ["reload", "renumber"]),
    "edit": (1, ["add-row {cue} dmx 1/12 200", "set {cue} rate 2", "set {cue} transpose 5"]),
    "skip": (0.5, ["set {cue} skip true", "set {cue} skip true; set {cue} skip false"]),
    "reorder": (0.5, ["move-to-end {cue}"]),
    "move a fixture": (0.5, ['configure fixtures.par.at "1/21"']),
    "crash": (1, ["crash"]),
}

# What the keys of a cue that acts can be. In a command, {layer} is one that the show has.
ACTS = {
    "send": [
        ["/fire/{name} act"],
        ["/fire/{name} act", "/level/4 0.{n}", "dmx 1/15 {n}0"],
        ["dmx par #0000{n}0", "/level/1 0.{n}", "cc 11 {n}0 ch 2", "program {n} ch 1"],
        ["fade dmx 1/15 from 0 to {n}0 over 500ms every 250ms"],
    ],
    "do": [
        [],
        ["layer {layer} stop"],
        ["layer {layer} fade 0.5"],
        ["layer {layer} gain -12"],
        ["layer {layer} devamp"],
        ["fade all 0.5"],
        ["cue Hotkey go"],
    ],
}

BACKGROUNDS = (
    {},
    {},
    {"playlist": "walk-in"},
    {"playlist": "walk-in", "loop": True, "send": ["/fire/Background act"]},
    {"send": ["dmx par green", "/level/2 0.5"]},
    {"send": ["fade dmx house to 80% over 500ms"]},
)

CRASH_SECONDS = 1.5  # from a crash until the next daemon takes commands, at the most
ELECTION_SECONDS = 0.15  # from a leader's death until its spare is armed
BREAKS = ("crash", "takeover")


def random_cue(random, name, number):
    cue = Cue(name, number, length=random.choice((0, 2, 2, 3, 4, 4)))  # 0 only sets a look
    for chance, add in INGREDIENTS.values():
        if random.random() < chance:
            add(random, cue)
    return cue


def random_steps(random, kinds, count, after=FIRST_STEP):
    """Each has a fraction of a millisecond of its own, so that none ties with a row."""
    steps, at = [], after
    for kind in random.choices(kinds, [STEPS[kind][0] for kind in kinds], k=count):
        form = random.choice(STEPS[kind][1]).format(
            cue=random.choice(NAMES), layer=random.choice(LAYERS[1:]), track=random.choice(TRACKS)
        )
        for does in form.split("; "):
            at += random.choice((100, 300, 600, 900, 1400)) / 1000 + random.randint(1, 99) / 10_000
            steps.append(Step(round(at, 4), does))
            at += CRASH_SECONDS if does == "crash" else 0
    return steps


def random_script(random, *, only=tuple(STEPS), without=(), steps=8):
    assert {*only, *without} <= STEPS.keys()
    cues = [random_cue(random, name, number) for number, name in enumerate(NAMES, 1)]
    settings = {
        key: random.choice(values)
        for key, (chance, values) in SETTINGS.items()
        if random.random() < chance
    }
    kinds = [kind for kind in only if kind not in without]
    first = Step(FIRST_STEP, "/tsq/cue/A/go")
    script = Script(cues, settings, [first, *random_steps(random, kinds, steps)])
    script = _tuned(random, script, by_command="standby" in kinds)
    script = _with_acts(random, script, kinds) if steps else script
    script = _with_marker_rows_and_a_skipped_cue(script) if steps else script
    # By a generator of its own, so that each seed's show is otherwise the same.
    has_crash = any(step.does == "crash" for step in script.steps)
    return script.with_spare() if has_crash and Random(str(script)).random() < 0.5 else script


def _with_acts(random, script, kinds):
    """Some cues also send. Where cues are started by name, some that only act come at the end."""
    layers = sorted({"main", *(cue.layer for cue in script.cues)})

    def drawn(key, name):
        words = {"name": name, "n": random.randint(1, 9), "layer": random.choice(layers)}
        return [each.format(**words) for each in random.choice(ACTS[key])]

    for cue in script.cues:
        if random.random() < 0.3:
            cue.keys["send"] = drawn("send", cue.name)
        if random.random() < 0.1:
            cue.keys["retrigger"] = "ignore"
    if "go to a cue" not in kinds:
        return script
    for number, name in enumerate(("Act", "Follow-on"), 5):
        keys = {key: drawn(key, name) for key in ACTS} | {"pre_wait": random.choice((0, 0.7, 2.1))}
        script.cues.append(Cue(name, number, keys=keys, has_file=False))
    script.cue("Act").keys["then"] = random.choice(("standby", "continue"))
    keys = {"hotkey": True, "layer": "hotkey", "send": ["/fire/Hotkey act"]}
    script.cues.append(Cue("Hotkey", 7, length=2, keys=keys, stems=[{}]))
    # The layers stay in the set list when a law moves a cue to another.
    script.cues += [
        Cue(f"Keeps {layer}", 8 + n / 10, keys={"hotkey": True, "layer": layer})
        for n, layer in enumerate(layers)
    ]
    starts = ["/tsq/cue/Act/go"] * 3 + ["/tsq/cue/Follow-on/go", "/tsq/cue/Hotkey/go"]
    starts += ["/tsq/fade/all 0.5"] * ("fade" in kinds)
    before = [step for step in script.steps[:-1] if step.does != "crash"]
    chosen = random.sample(before, min(2, len(before)))
    script = script.plus(*((step.at + 0.0207, random.choice(starts)) for step in chosen))
    return _with_background(script, layers)


def _with_marker_rows_and_a_skipped_cue(script):
    """By a generator of its own. In a cue without markers, the `?` leaves the row out."""
    own = Random(str(script.settings) + str(script.steps))
    for cue in script.cues[: len(NAMES)]:
        if own.random() < 0.4:
            send, track = own.choice(AT_MARKERS)
            at = f"each:{own.choice(('Verse', 'Chorus'))}?"
            cue.rows.append(Row(at, send.format(name=cue.name), track))
    if own.random() < 0.3:
        rows = [Row(0, "/fire/Skipped 0", "Triggers")]
        skipped = Cue("Skipped", 50, keys={"skip": True}, rows=rows)
        script.cues.insert(own.randint(0, len(NAMES)), skipped)
    return script


def _with_background(script, layers):
    """A playlist, or a `send` that has a layer, started early. It has a generator of its own."""
    own = Random(str(script.steps))
    if keys := own.choice(BACKGROUNDS):
        keys = keys | {"layer": own.choice(layers), "hotkey": True}
        script.cues.append(Cue("Background", 8.9, keys=keys, has_file=False))
        return script.plus((own.choice(script.steps[:3]).at + 0.0311, "/tsq/cue/Background/go"))
    return script


def _tuned(random, script, *, by_command):
    """Drawn last, so that each seed's show is otherwise the same with and without it."""
    for cue in script.cues:
        _lighting(cue)
        cue.keys |= random.choice(({}, {}, {}, {"key": -2}, {"keep_pitch": True}))
    command = random.choice(("key 2", "rate 2", "keep-pitch 1"))
    for cue in script.cues:
        cue.fseq = random.choice((0, 0, 0, 0, 31, 32))
    return script.plus((FIRST_STEP + 0.0503, f"/tsq/standby/{command}")) if by_command else script
