"""What looks, fades and effects come to within one file. A sheet alone has two beats a second."""

import pytest

from sequencer import Kind, load, save
from sequencer.compiler.compile import compile_timeline
from sequencer.compiler.load_clip import load_clip
from sequencer.files import load_all
from sequencer.model.errors import FormatError
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.bars import NO_TEMPO, Bars
from sequencer.timeline.clip import ClipSpec
from sequencer.timeline.dmx.levels import DmxState
from tests.dmx.wire import NODE, settings_of, write_sheet
from tests.shows import cue, sequence, spelt
from tests.songs.folders import make
from tests.support import REPOSITORY

RIG = """
[fixtures]
a = { at = "1/1", channels = ["red", "green", "blue"] }
b = { at = "1/4", channels = ["red", "green", "blue"] }
c = { at = "1/7", channels = ["red", "green", "blue"] }
head = { at = "1/10", channels = ["pan", "pan fine", "gobo", "dimmer", "red", "green", "blue"] }
bar = { at = "1/21", channels = ["dimmer", "red", "green", "blue", "red", "green", "blue"] }
[groups]
wash = ["a", "b", "c"]
[looks]
night = ["dmx wash blue 40%", "dmx head/gobo 80"]
storm = ["look night", "dmx a white full", "effect strobe c white every 1s"]
"""
OFF, RED, GREEN, BLUE, WHITE = "000000", "ff0000", "00ff00", "0000ff", "ffffff"


class Lights:
    def __init__(self, timeline):
        self.timeline = timeline

    def slots(self, seconds, universe=1):
        """Just after that instant."""
        row = self.timeline.row_at(round(seconds * 10**9) + 1)
        return self.timeline.state_before(row, 0, DmxState())[universe].levels

    def wash(self, seconds):
        return self.slots(seconds)[:9].hex(" ", 3).split()

    def a(self, *times):
        return [self.wash(each)[0] for each in times]

    def pan(self, *times):
        return [round(int.from_bytes(self.slots(each)[9:11]) / 655.35) for each in times]


@pytest.fixture
def lit(tmp_path):
    def compiled(rows, settings=NODE + RIG):
        spec = ClipSpec((str(write_sheet(tmp_path / "a.csv", rows)),))
        return Lights(load_clip(spec, settings_of(tmp_path, settings).routing).timeline)

    return compiled


@pytest.mark.parametrize(
    ("rows", "times", "colours"),
    [
        ("0,dmx a red / 1,fade dmx a to blue over 2s", (1, 2, 3), [RED, "800080", BLUE]),
        ("0,dmx a red / 0,fade dmx a to off over 4 beats", (1, 2), ["800000", OFF]),
        ("0,dmx a red off / 0,fade dmx a to blue over 2s", (1, 2), ["000080", BLUE]),
        ("0,dmx 1/1 200 0 0 / 0,fade dmx a to blue over 2s", (1, 2), ["640080", BLUE]),
        ("0,dmx a red / 0,fade dmx 1/1 to 55 10 over 2s", (1, 2), ["9b0500", "370a00"]),
        ("0,dmx 1/1 0 0 0 / 0,fade dmx a to full over 2s / 0.5,dmx a red", (1,), ["800000"]),
        ("0,dmx 1/1 0 0 0 / 0,fade dmx a to blue over 2s / 1,dmx 1/1 9", (2,), ["090080"]),
        ("0,dmx a red / 0,look night over 2s", (1, 2), ["590059", "000066"]),
        (
            "0,dmx a red / 0,fade dmx a to off over 4s / 2,fade dmx a to full over 1s",
            (2, 2.5, 3, 4),
            ["800000", "bf0000", RED, RED],
        ),
        (
            "0,dmx a red / 0,fade dmx a to off over 4s / 1,dmx a blue",
            (2, 4),
            ["000080", OFF],
        ),
        (
            "0,tempo 60 / bar:1.2,tempo 120 / 0,dmx a red / bar:1,fade dmx a to off over 2 beats",
            (1, 1.25, 1.5),
            ["800000", "400000", OFF],
        ),
    ],
)
def test_a_fade_starts_from_wherever_the_lamp_is(lit, rows, times, colours):
    assert lit(rows).a(*times) == colours


@pytest.mark.parametrize("fade", ["from off to full", "to full"])
@pytest.mark.parametrize(
    ("later", "wash"),
    [
        ("dmx wash off", [OFF] * 3),
        ("dmx wash off,Other", [OFF] * 3),
        ("dmx b 20%", [WHITE, "333333", WHITE]),
        ("dmx wash red", [RED] * 3),
        ("dmx 1/4 9 9 9", [WHITE, "090909", WHITE]),
        ("fade dmx wash from 20% to off over 1s", [OFF] * 3),
        ("fade dmx c to off over 1s", [WHITE, WHITE, OFF]),
        ("look night", ["000066"] * 3),
        ("effect pulse a every 1s for 1s", [WHITE] * 3),
    ],
)
def test_a_later_row_takes_over_what_it_sets(lit, fade, later, wash):
    lights = lit(f"0,dmx wash off / 0,fade dmx wash {fade} over 3s / 1,{later}")
    assert lights.wash(3) == wash
    assert lights.timeline.duration_ns == 3 * 10**9


def test_a_later_row_takes_one_channel_from_a_fade_of_several(lit):
    rows = "0,fade dmx 1/1-3 from 0 to 200 over 2s / 1,dmx 1/2 7"
    assert lit(rows).a(1.5, 2) == ["960796", "c807c8"]


def test_a_row_of_another_sheet_takes_the_lamp_too(tmp_path):
    fade = write_sheet(tmp_path / "a.csv", "0,fade dmx wash from off to full over 3s")
    song = load_all([fade, write_sheet(tmp_path / "b.csv", "1,dmx b off")])
    lights = Lights(compile_timeline(song, settings_of(tmp_path, NODE + RIG).routing))
    assert lights.wash(3) == [WHITE, OFF, WHITE]


@pytest.mark.parametrize(
    ("fade", "later", "values"),
    [
        ("/sub 1", "/sub 1 0", ["0.0", "1.0", "0"]),
        ("/sub 1", "/sub 2 0", ["0.0", "1.0", "0", "2.0", "3.0"]),
        ("cc 7", "cc 7 9", ["00", "01", "09"]),
        ("cc 7", "cc 7 9 ch 2", ["00", "01", "09", "02", "03"]),
    ],
)
def test_so_does_one_for_a_desk(tmp_path, fade, later, values):
    rows = f"0,fade {fade} from 0 to 3 over 3s every 1s / 1.5,{later}"
    song = load(write_sheet(tmp_path / "a.csv", rows))
    sent = [each.data for each in song.tracks[0] if each.kind is not Kind.META]
    assert [spelt(each).split()[-1] for each in sent] == values
    assert song.duration_ns == 3 * 10**9


def test_a_row_for_another_node_takes_nothing(lit):
    other = '[outputs.other]\nsacn = "127.0.0.2"\n[[routes]]\nto = "other"\ntracks = ["B"]\n'
    routes = '[[routes]]\nto = "node"\ntracks = ["A"]\n'
    rows = "0,fade dmx 1/1 from 0 to 200 over 2s,A / 1,dmx 1/1 7,B"
    assert lit(rows, NODE + other + routes).a(2) == ["c80000"]


def test_a_fade_keeps_a_fine_channel_smooth_and_a_gobo_whole(lit):
    rows = "0,dmx head/pan 0 / 0,dmx head/gobo 0 / 0,fade dmx head/pan to 1% over 2s"
    lights = lit(rows + " / 0,look night over 2s / 2,fade dmx 1/10+11 to 255 over 2s")
    assert [list(lights.slots(each)[9:12]) for each in (0, 1, 3)] == [
        [0, 0, 80],
        [1, 72, 80],
        [1, 199, 80],
    ]


@pytest.mark.parametrize(
    ("effect", "frames"),
    [
        ("chase wash red every 1b", ["R..", ".R.", "..R", "R.."]),
        ("chase wash every 1b backward", ["..B", ".B.", "B..", "..B"]),
        ("chase wash red green bounce every 1b", ["R..", ".G.", "..R", ".G.", "R.."]),
        ("chase wash red every 1b spread 67%", ["RR.", ".RR", "R.R"]),
        ("cycle wash red green blue every 1b", ["RRR", "GGG", "BBB", "RRR"]),
        ("cycle wash red green blue every 1b spread 100%", ["RBG", "GRB", "BGR"]),
        ("pulse wash red every 2b", ["RRR", "...", "RRR"]),
        ("strobe wash white every 1s", ["WWW", "...", "WWW"]),
        ("strobe wash every 3b spread 100%", ["B..", ".B.", "..B"]),
        ("rainbow wash every 3b", ["RBG", "GRB", "BGR", "RBG"]),
        ("rainbow wash every 3b spread 0% backward", ["RRR", "BBB", "GGG"]),
    ],
)
def test_each_effect_beat_by_beat_and_the_look_that_comes_back(lit, effect, frames):
    lights = lit(f"0,dmx wash blue / 1,effect {effect} for 3s")
    letters = {OFF: ".", RED: "R", GREEN: "G", BLUE: "B", WHITE: "W"}
    beats = [lights.wash(1 + n / 2) for n in range(len(frames))]
    assert ["".join(letters.get(each, each) for each in beat) for beat in beats] == frames
    assert lights.wash(0.99) == lights.wash(4) == [BLUE] * 3


def test_a_sweep_swings_about_where_the_head_points_whatever_its_light_does(lit):
    rows = "0,dmx head/pan 40% / 0,effect sweep head every 4s for 5s size 20% / 2,dmx head red"
    assert lit(rows).pan(0, 1, 2, 3, 5) == [40, 50, 40, 30, 40]


def test_steps_follow_the_tempo_and_the_meter_unless_they_are_in_seconds(lit):
    rows = "bar:2,meter 3/4 / bar:3,tempo 60 / bar:1,effect cycle a red green every {} until bar:5"

    def steps(every):
        return [each / 10**9 for each in lit(rows.format(every)).timeline.times][1:]

    assert steps("1 bar") == [0, 2, 3.5, 6.5, 9.5]
    assert steps("3840t") == [0, 2, 4.5, 8.5, 9.5]
    assert steps("4s") == [0, 4, 8, 9.5]


@pytest.mark.parametrize(
    ("rows", "times", "colours"),
    [
        ("1,dmx a off / 3,dmx a full", (1, 2, 3), [OFF, OFF, BLUE]),
        ("1,dmx b off", (1.5, 3), [RED, RED]),
        ("0.25,fade dmx a to red off over 1s", (0.25, 0.75, 1.5), [RED, "800000", OFF]),
        ("1,effect strobe a white every 1s for 2s", (1.5, 2, 3, 3.5), [OFF, WHITE, RED, OFF]),
        ("0,fade dmx a to green over 4s,Other", (0, 3, 4), [RED, RED, GREEN]),
    ],
)
def test_what_later_rows_do_to_a_chase(lit, rows, times, colours):
    chase = "0,effect chase wash red every 1b for 4s / 0,dmx wash blue"
    assert lit(f"{chase} / {rows}").a(*times) == colours


def test_an_effect_in_each_chorus_runs_until_the_verse_that_follows_it(lit):
    names = enumerate(("Verse", "Chorus", "Verse", "Chorus", "Verse"))
    markers = " / ".join(f"{at},marker {name}" for at, name in names)
    lights = lit(f"{markers} / each:Chorus,effect chase a red every 1b until marker:Verse")
    assert lights.a(0, 1, 2, 3, 4) == [OFF, RED, OFF, RED, OFF]


def test_a_rainbow_can_be_dimmed_and_pulsed_and_lights_a_lamp_that_is_off(lit):
    rainbow = "0,effect rainbow a every 3s for 6s"
    assert lit(f"{rainbow} / 0,dmx a off").a(1, 6) == [GREEN, OFF]
    assert lit(f"{rainbow} / 1,fade dmx a to off over 2s").a(2, 3) == ["000080", OFF]
    assert lit(f"{rainbow} / 0,fade dmx a from off to full over 2s").a(1) == ["008000"]
    assert lit(f"{rainbow} / 0,effect pulse a every 2s for 3s").a(1, 2, 4) == [OFF, BLUE, GREEN]


def test_a_look_holds_earlier_looks_and_effects_that_run_until_the_next(lit):
    lights = lit("0,look storm / 3,look night / 5,end")
    assert lights.wash(2) == [WHITE, "000066", WHITE]
    assert lights.wash(2.5) == [WHITE, "000066", OFF]
    assert lights.wash(4) == ["000066"] * 3


def test_a_chase_goes_through_a_bars_cells_and_one_that_ends_leaves_the_other_lit(lit):
    lights = lit("0,effect chase bar red every 1s for 3s / 2,dmx bar.2 blue")
    frames = [lights.slots(each)[20:27].hex() for each in (0, 1, 3)]
    assert frames == [f"ff{RED}{OFF}", f"ff{OFF}{RED}", f"ff{OFF}{BLUE}"]


def test_a_filter_that_is_faded_by_hand_leaves_the_lamps_effect_running(lit):
    rig = '[fixtures]\nhead = { at = "1/1", channels = ["dimmer", "cyan", "magenta", "yellow"] }'
    rows = (
        "0,dmx head red / 0,effect pulse head every 2s for 9s / 1,fade dmx head/cyan to 9 over 1s"
    )
    assert list(lit(rows, NODE + rig).slots(5)[:4]) == [0, 9, 255, 255]


def test_frames_that_come_round_again_take_no_more_memory(lit):
    short, long = (lit(f"0,effect rainbow wash every 1s for {n}s").timeline for n in (2, 60))
    assert len(long.times) > 20 * len(short.times)
    assert len(long.blob) < len(short.blob) + 10


@pytest.mark.parametrize(
    ("send", "cause"),
    [
        ("look nigth", "row 2.*no look 'nigth'; did you mean 'night'"),
        ("effect chase wish every 1b until bar:2", "row 2.*did you mean 'wash'"),
        ("fade dmx wish to off over 1s", "row 2.*did you mean 'wash'"),
        ("fade dmx wash off over 1s", "to END over LENGTH"),
        ("fade dmx wash to off over 1s every 1b", "only a fade with a `from`"),
        ("effect chse wash every 1b for 1s", "did you mean 'chase'"),
        ("effect chase every 1b for 1s", "KIND GROUP"),
        ("effect chase wash for 1s", "STEP is missing"),
        ("effect chase 1/1-4 every 1b for 1s", "a fixture or a group"),
        ("effect chase wash every 1b", "give it a `for`"),
        ("effect chase wash every 1b for 1s until 2", "not both"),
        ("effect chase wash every 1b until 0", "must be later"),
        ("effect chase wash every 1ms for 1s", "5 ms or more"),
        ("effect cycle wash red every 1b for 1s", "two colours"),
        ("effect rainbow wash red every 1b for 1s", "own colours"),
        ("effect pulse wash every 1b for 1s backward", "only with a spread"),
        ("effect pulse wash every 1b for 1s spread 2", "0% to 100%"),
        ("effect pulse wash every 1b for 1s size 5%", "only a sweep"),
        ("effect sweep wash every 1b for 1s", "no channel 'pan'"),
        ("effect sweep head/gobo every 1b for 1s", "moves smoothly"),
        ("effect rainbow wash every 1s for 1000000s", "2,000,000 frames"),
        ("effect chase a every 5ms for 40000s", "2,000,000 frames"),
        ("fade dmx a to red over 40000s / 0,fade dmx b to red over 40000s", "row 3.*2,000,000"),
    ],
)
def test_a_wrong_row(lit, send, cause):
    with pytest.raises(FormatError, match=cause):
        lit(f"0,{send}")


def test_a_day_long_sheet_is_limited_by_the_frames_that_it_really_has(lit):
    ended = lit("0,effect rainbow a every 1s / 2,dmx a blue / 16:00:00,dmx a off")
    assert ended.a(0, 3) == [RED, BLUE]
    slow = lit("0,effect cycle a red blue every 600s for 57600s")
    assert slow.a(1, 601, 57001) == [RED, BLUE, BLUE]


def test_beats_run_evenly_before_the_songs_first_beat(tmp_path):
    def lit(rows):
        files = (str(write_sheet(tmp_path / "a.csv", rows)),)
        spec = ClipSpec(files, bars=Bars(bpm=120, first_beat_ns=3 * 10**9))
        return Lights(load_clip(spec, settings_of(tmp_path, NODE + RIG).routing).timeline)

    fade = lit("0,dmx a red / 0,fade dmx a to off over 4 beats")
    assert fade.a(0.5, 1, 2) == ["bf0000", "800000", OFF]
    pulse = lit("0,effect pulse a red every 2 beats for 2 bars")
    assert pulse.a(0, 0.5, 1, 2.5, 3, 3.5) == [RED, OFF] * 3


@pytest.mark.parametrize(
    ("row", "warnings"),
    [
        ("1,effect chase wash every 1 beat for 2s", (NO_TEMPO,)),
        ("1,look night over 1 bar", (NO_TEMPO,)),
        ("bar:2,look night over 1 bar", (NO_TEMPO,)),
        ("1,effect chase wash every 1s for 2s", ()),
    ],
)
def test_beats_in_a_song_of_unknown_tempo_are_warned_of(tmp_path, row, warnings):
    write_sheet(make(tmp_path / "Song", {"bass.wav": 0.1}, seconds=1) / "lights.csv", row)
    routing = settings_of(tmp_path, NODE + RIG).routing
    assert load_clip(ClipSpec(("Song/",), library=tmp_path), routing).timeline.warnings == warnings


def test_an_effect_that_the_wire_cannot_show_is_warned_of(lit):
    assert lit("0,effect strobe a every 50ms for 1s").timeline.warnings == ()
    assert "too fast" in lit("0,effect strobe a every 30ms for 1s").timeline.warnings[0]


@pytest.mark.parametrize(
    "arguments",
    [
        ("chase", "1s"),
        ("fade", "soon", 1.0),
        ("fade", "1s"),
        ("chase", "", "", "forward", 0.0, 0.0),
    ],
)
def test_a_damaged_message_is_refused(tmp_path, arguments):
    song = sequence([cue(0, "/dmx/wash", *arguments), cue(9, "/end")])
    with pytest.raises(FormatError, match="/dmx/wash, in track 1"):
        compile_timeline(song, settings_of(tmp_path, NODE + RIG).routing)


@pytest.mark.parametrize(
    ("send", "cause"),
    [
        ("dmx wish red", "did you mean 'wash'"),
        ("look later", "no earlier look"),
        ("/scene 1", "a look holds"),
        ("fade dmx wash to red over 1s", "look NAME over LENGTH"),
        ("effect chase wish every 1b", "did you mean 'wash'"),
    ],
)
def test_a_wrong_look(tmp_path, send, cause):
    with pytest.raises(SettingsError, match=f"looks.bad.*{cause}"):
        settings_of(tmp_path, f'{NODE}{RIG}bad = ["{send}"]')


def rows_of(timeline):
    return [(timeline.times[n], timeline.message(n)) for n in range(len(timeline.times))]


def test_a_converted_sheet_plays_the_same(tmp_path):
    rows = (
        "bar:2,tempo 97 / bar:1,look night over 700t / 0.3,effect rainbow a every 1/3b until bar:3"
        " / bar:2,fade dmx wash from off to full over 3s / bar:3,dmx b off"
    )
    routing = settings_of(tmp_path, NODE + RIG).routing
    song = load(write_sheet(tmp_path / "a.csv", rows))
    wanted = rows_of(compile_timeline(song, routing))
    for name in ("b.tsq1", "c.csv"):
        save(song, tmp_path / name)
        song = load(tmp_path / name)
        assert rows_of(compile_timeline(song, routing)) == wanted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rig", "chased"), [("club", [10, 13, 16, 19, 16]), ("theatre", [11, 14, 17, 21, 24])]
)
def test_the_demos_light_show_has_every_effect_and_plays_on_two_rigs(tmp_path, rig, chased):
    examples = REPOSITORY / "examples"
    sheet = (examples / "lights" / "show.csv").read_text()
    kinds = "chase", "cycle", "pulse", "strobe", "rainbow", "sweep"
    assert all(f"effect {kind} " in sheet for kind in kinds)
    assert len(sheet.splitlines()) <= 10
    routing = settings_of(tmp_path, (examples / "lights" / f"{rig}.toml").read_text()).routing
    song = load_all([examples / "demo.tsq1", examples / "lights" / "show.csv"])
    lights = Lights(compile_timeline(song, routing))
    beat = 60 / 108
    frames = (lights.slots((8.1 + step / 2) * beat) for step in range(5))
    assert [frame.index(bytes.fromhex("ff9000")) for frame in frames] == chased
