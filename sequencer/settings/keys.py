"""Every key of the settings and of a set list: a class for each TOML table, a row for each key.

To add a key, say `volume` of a cue:

1. Add its row to `CueKeys`. It is now allowed in the file, and checked.
2. Use `cue.volume` where the record is built: `_cue` in set_list.py. Each class names its reader.
3. Give the record a field for it: `Cue` in show/cues.py, or `ClipSpec` in timeline/clip.py if it
   changes how the files are compiled.

Then run scripts/reference.py, which writes the rows into docs/reference; a test fails until then.

A row gives the kind of value (see kinds.py and syntax.py), what the key `means`, and one of:

    default   its value when it is left out, in the file's own units
    unset     what leaving it out does, in words; the reader then gets None
    needed    what to tell someone who has left it out to add
"""

from devices.dmx.node import USUAL_PRIORITY
from devices.framing import Framing
from sequencer.model.channels import DIMMER
from sequencer.model.dmx import LAST_UNIVERSE, SLOTS
from sequencer.playback.playhead import FASTEST_RATE, SLOWEST_RATE
from sequencer.settings import syntax
from sequencer.settings.kinds import (
    ByName,
    Choice,
    ListOf,
    Number,
    OrTable,
    Switch,
    TableOf,
    TablesOf,
    Whole,
)
from sequencer.settings.schedule_syntax import DATES, PERIOD, TIME_OF_DAY, WEEKDAYS
from sequencer.settings.schema import DEFAULT_LISTEN, MOST_TRANSPOSE, Settings
from sequencer.settings.sends import MOST_MESSAGES
from sequencer.settings.table import Key, Table
from sequencer.show.click import MOST_COUNT_IN_BARS
from sequencer.show.cues import MAIN_LAYER
from sequencer.sync.steering import Source
from sequencer.timeline.bars import FASTEST_BPM, SLOWEST_BPM
from sequencer.timeline.dmx.rig import MOST_UNIVERSES
from sequencer.timeline.mixes import MOST_DB, OFF_DB
from sequencer.timeline.pitch import MOST_KEY
from sequencer.timeline.routing import TimeTags
from sequencer.timeline.sounds import MOST_CHANNELS

MOST_CUES = 2_000
MOST_LAYERS = 16
MOST_HOTKEYS = 64
MOST_IN_AN_ACT = 64  # of a cue's sends, and of its commands
MOST_ENTRIES = 100  # of the schedule
MOST_TIMES = 500  # in all their `at`
MOST_FIXTURES = 4_096
FRAMINGS: dict[str, Framing | None] = {"udp": None, "tcp-slip": "slip", "tcp-length": "length"}

_USUAL = Settings()  # what tsq runs with when there is no file
_MS = "milliseconds"
_DAY = 86_400
_MATCHES_NOTHING = "an empty list matches nothing; leave the key out to match all"

# The formatter would give each row five lines.
# fmt: off

class CueFileKeys(Table):
    """A table among a cue's `file`. Read in set_list.py."""

    name = Key(syntax.FILE_NAME, needed='name = "NAME IN THE LIBRARY"', means="An audio file")
    start = Key(Number(-_DAY, _DAY, "seconds"), default=0,
        means="How far into the cue the file begins. With -2, its first two seconds are left out")
    gain = Key(Number(OFF_DB, MOST_DB, "decibels"), default=0.0, means="Makes it louder or quieter")
    channels = Key(ListOf(syntax.CARD_CHANNEL), unset="1, 2, 3 and so on; mono goes to 1 and 2",
        means="The card's channel for each of the file's; 0 leaves one out. A mono file goes to "
        "all that are listed. A single channel gets the average of the file's, and two get a "
        "mixdown of 5.1 or 7.1 without its LFE")
    pitched = Key(Switch(), unset="[by its name](../guides/audio.md#key-and-tempo)",
        means="Whether the cue's `key` moves it")


class CueKeys(Table):
    """[[cues]]. Read in set_list.py."""

    number = Key(syntax.CUE_NUMBER, needed="one, such as number = 1",
        means='Such as `12`, `12.5` or `"12a"`; each only once')
    file = Key(ListOf(OrTable(syntax.FILE_NAME, CueFileKeys)), default=(),
        means="In the library. Several play together, [on the first one's tempo and markers]"
        "(cue-sheets.md#merging). [Audio files](#an-audio-file) may be among them")
    folder = Key(syntax.FOLDER_NAME, unset="none",
        means="In the library: [a song](../guides/songs.md), all of whose files play together. "
        "`file` then adds to them, or says how one of its stems is played")
    bpm = Key(Number(SLOWEST_BPM, FASTEST_BPM), unset="[from its files](songs.md#bars)",
        means="Quarter notes a minute, as a DAW shows them")
    meter = Key(syntax.METER, unset='likewise, or `"4/4"`', means='Such as `"6/8"`')
    first_beat = Key(Number(0, _DAY, "seconds"), unset="likewise, or 0",
        means="Where bar 1 begins in the audio")
    sections = Key(syntax.SECTIONS, default=(),
        means='Such as `"Intro 2, Verse 8, Chorus 8"`, from bar 1 on. Each becomes a marker')
    playlist = Key(syntax.FILE_NAME, unset="none",
        means="In place of `file`: a folder of the library, whose files are played "
        "[one after another](#a-playlist)")
    shuffle = Key(Switch(), default=False, means="Play the playlist in another order each day")
    send = Key(ListOf(syntax.TEXT), default=(),
        means="What to [send as the cue starts](#cues-that-act), written as "
        f"[in a sheet](cue-sheets.md#send). Up to {MOST_IN_AN_ACT}")
    do = Key(ListOf(syntax.TEXT), default=(),
        means="[Commands to give as it starts](#cues-that-act), in the words of `tsq ctl`. "
        f"Up to {MOST_IN_AN_ACT}")
    hotkey = Key(Switch(), default=False,
        means="It is started only by its number or name, and [leaves the standby alone]"
        f"(../guides/theatre.md#hotkeys). Up to {MOST_HOTKEYS} cues")
    retrigger = Key(Choice(["restart", "ignore"]), default="restart",
        means="What a start does [while the cue is still running](#starting-a-cue-again)")
    name = Key(syntax.WORD, unset="the file's or the folder's",
        means="Shown on consoles. Commands take it in place of the number; if two cues share a "
        "name, they mean the first")
    start = Key(syntax.POSITION, unset="the file's start",
        means="The [position](../guides/playing.md#positions) to play from")
    end = Key(syntax.POSITION, unset="the file's end", means="The position to play to")
    loop = Key(syntax.LOOP, default=False,
        means='`true` is from start to end, and `"file"` [the file\'s own loop points]'
        "(../guides/playing.md#loop-points). `/tsq/devamp` and `/tsq/loop/off` leave it")
    pre_wait = Key(Number(0, _DAY, "seconds"), default=0, means="From the GO to the start")
    then = Key(Choice(["standby", "continue"]), default="standby",
        means="At its end, wait for a GO, or go into the next cue without a gap")
    skip = Key(Switch(), default=False,
        means="Leave it out of the show for now, as if it were not in the list")
    notes = Key(syntax.NOTES, default="", means="For the operator; the console shows them")
    layer = Key(syntax.LAYER, default=MAIN_LAYER,
        means=f"Play beside others, on one of {MOST_LAYERS} [layers](../guides/shows.md#layers)")
    fade = Key(Number(0, 600, "seconds"), default=0,
        means="How long the cue that this one replaces takes to [fade](../guides/shows.md#fades)")
    transpose = Key(Whole(-MOST_TRANSPOSE, MOST_TRANSPOSE), default=0,
        means="Semitones. Drums are left alone, and so is an output with `chase = false`, whose "
        "notes are triggers")
    rate = Key(Number(SLOWEST_RATE, FASTEST_RATE), default=1.0,
        means="Its speed. `/tsq/rate` multiplies it")
    key = Key(Whole(-MOST_KEY, MOST_KEY), default=0,
        means="Semitones, for [the audio and the MIDI alike](../guides/audio.md#key-and-tempo)")
    keep_pitch = Key(Switch(), default=False,
        means="The audio keeps its pitch at any `rate` or `/tsq/rate`")
    gain = Key(CueFileKeys.KEYS["gain"].kind, default=0.0,
        means="Of all its audio; see [Levels](../guides/audio.md#levels)")
    fade_in = Key(Number(0, 600, "seconds"), default=0,
        means="Its audio rises from silence at its `start`")
    fade_out = Key(Number(0, 600, "seconds"), default=0,
        means="Its audio falls to silence at its `end`")
    mute = Key(ListOf(syntax.WORD), default=(), means="Tracks that start muted, by number or name")
    once = Key(ListOf(syntax.WORD), default=(),
        means="Tracks whose events fire only the first time round a loop or a section. A track "
        "whose name ends in `(once)` needs no entry")
    count_in = Key(Whole(0, MOST_COUNT_IN_BARS), default=0,
        means="Bars of [count-in](../guides/rehearsing.md#count-in-and-click). Main layer only")
    timecode = Key(syntax.TIMECODE, unset="none",
        means="The [timecode](../guides/sync.md) at which the cue starts. Main layer only")
    repeats = Key(Switch(), default=True, means="`false` plays a score without its repeats")
    pattern = Key(Whole(1, 99), unset="the song",
        means="One pattern of a [Notator song](notator.md)")
    encoding = Key(syntax.ENCODING, unset="guessed",
        means='Of [text](midi-files.md#text) that is not UTF-8, such as `"cp1251"`')
    fps = Key(syntax.FRAME_RATE, unset="none",
        means="For a sheet or [a marker export that does not say]"
        "(../guides/markers.md#what-the-file-does-not-say)")
    origin = Key(syntax.ORIGIN, unset="none", means="Likewise: where the song starts")
    ruler = Key(syntax.RULER, unset="none", means="Likewise: what whole numbers count")
    song = Key(syntax.WORD, unset="none", means="Likewise: which of the file's songs")
    first_universe = Key(Whole(0, LAST_UNIVERSE), default=1,
        means="Where the channels of [an FSEQ file](../guides/fseq.md#universes) start")
    universe_size = Key(Whole(1, SLOTS), default=SLOTS,
        means="How many of them fill a universe. Pixels often take 510")


class SetListKeys(Table):
    """The top of a set list. Read in set_list.py."""

    cues = Key(TablesOf(CueKeys), default=(), means=f"Up to {MOST_CUES:,}, in playing order")


class OutputKeys(Table):
    """What MIDI, OSC and DMX outputs share. Read in outputs_reader.py, as is each of those."""

    latency_ms = Key(Number(-5000, 5000, _MS), default=0,
        means="How long the equipment takes to respond. Quicker outputs are held back, so that "
        "all land together")
    default = Key(Switch(), unset="see [Routes](#routes)",
        means="Whether it takes the events of its kind that match no route")
    on_stop = Key(ListOf(syntax.TEXT), default=(),
        means="What to send at a stop, at the end of a fade that leaves nothing playing, and when "
        "tsq ends in the middle of a cue. Written as [a sheet's `send`](cue-sheets.md): "
        f'`["/light/house 1", "/strobe 0"]`. Up to {MOST_MESSAGES:,} messages')
    on_panic = Key(ListOf(syntax.TEXT), unset="as `on_stop`", means="What to send at a panic")


class MidiOutputKeys(OutputKeys):
    midi = Key(syntax.TEXT, needed='midi = "PORT NAME"', means="All or part of a port's name")
    virtual = Key(Switch(), default=False,
        means="Make a port of that name, for other programs to connect to")
    chase = Key(Switch(), default=True,
        means="Whether [a seek restores](chasing.md#chasing) anything")
    chase_notes = Key(Switch(), default=False,
        means="Strike [held notes](chasing.md#held-notes) again after a jump")
    sysex_gap_ms = Key(Number(0, 5000, _MS), default=0,
        means="The least silence between two SysEx messages, played or chased. What follows them "
        "waits too")
    send_clock = Key(Switch(), unset="as `clock_when_stopped`",
        means="Send [MIDI clock](../guides/sync.md#leading)")
    clock_when_stopped = Key(Switch(), default=False,
        means="Pulses go on while nothing plays, [for pedals]"
        "(../guides/sync.md#clock-for-pedals-and-older-gear)")
    clock_locate_ms = Key(Number(0, 5000, _MS), default=0,
        means="The time that a follower gets between song position and Continue")
    clock_announce_loops = Key(Switch(), default=True,
        means="With `false`, a loop's seam, or a section's at a bar line, sends only the pulses")
    send_mtc = Key(syntax.FRAME_RATE, unset="none",
        means="Send timecode at [this rate](../guides/sync.md#frame-rates)")


class OscPeerKeys(Table):
    """What OSC outputs and [[feedback]] share."""

    osc = Key(syntax.HOST_AND_PORT, needed='osc = "HOST:PORT"', means="Where to send")
    protocol = Key(Choice(FRAMINGS), default="udp",
        means="Over TCP, SLIP is OSC 1.1 and a length is OSC 1.0")


class OscOutputKeys(OutputKeys, OscPeerKeys):
    time_tags = Key(Choice(TimeTags), default="keep",
        means="What becomes of [a bundle's time](../guides/playing.md#where-events-go)")
    chase = Key(syntax.OSC_LEVELS, default=(),
        means="The addresses that are levels, which [a seek restores](chasing.md#chasing)")
    refresh_ms = Key(Number(100, 600_000, _MS), unset="never",
        means="Send those levels again this often. For a desk on UDP that may be switched off and "
        "on between two packets, which cannot be noticed")


class DmxOutputKeys(OutputKeys):
    every_frame = Key(Switch(), default=False,
        means="Send all its universes 44 times a second, in order, whether they change or not")
    universes = Key(ListOf(syntax.UNIVERSES), unset="any",
        means=f"Those that it takes, as files number them. Up to {MOST_UNIVERSES}")
    universe_offset = Key(Whole(-32_000, 32_000), default=0,
        means="Added to a file's universe to give the one on the wire")
    interface = Key(syntax.IPV4_ADDRESS, unset="as the system routes",
        means="This machine's address on the lighting network. Multicast needs it on a machine "
        "with several networks, or with no default route")


class SacnOutputKeys(DmxOutputKeys):
    sacn = Key(syntax.TEXT, needed='sacn = "HOST"',
        means='`"HOST[:PORT]"`, `"multicast"` or `"none"`. Universes run from 1 to 63999')
    priority = Key(Whole(0, 200), default=USUAL_PRIORITY, means="A node follows the highest")


class ArtnetOutputKeys(DmxOutputKeys):
    artnet = Key(syntax.TEXT, needed='artnet = "HOST"',
        means='`"HOST[:PORT]"`. A universe is 256 for each net, 16 for each subnet, and its own '
        "number: 0 to 32767")
    broadcast = Key(Switch(), default=False, means="Allow a broadcast address, for old rigs")
    send_timecode = Key(syntax.FRAME_RATE, unset="none",
        means="Send the timecode of [MTC](../guides/sync.md), one packet a frame")


class UsbDmxOutputKeys(OutputKeys):
    usb_dmx = Key(syntax.TEXT, needed='usb_dmx = "DEVICE"',
        means="The serial port of [an Enttec DMX USB Pro](../guides/dmx.md#a-usb-interface)")
    universes = Key(ListOf(syntax.UNIVERSE), unset="1", means="The one universe that it takes")
    every_frame = Key(Switch(), default=False, means="Send 44 frames a second, changed or not")


class AudioOutputKeys(Table):
    """The sound card. Read in audio_reader.py."""

    audio = Key(syntax.AUDIO_DEVICE, needed='audio = "DEVICE"',
        means="All or part of an ALSA device's name, a JACK client such as `system`, or JACK ports")
    channels = Key(Whole(1, MOST_CHANNELS), unset="all, or two of an ALSA plug-in",
        means="How many to open")
    latency_ms = Key(OutputKeys.KEYS["latency_ms"].kind, default=0,
        means="The delay of whatever comes after the card")
    click_channels = Key(ListOf(syntax.CARD_CHANNEL), default=(),
        means="The [click and count-in](../guides/rehearsing.md) sound here. They then go to MIDI "
        "only if `click.output` says so")
    send_ltc = Key(syntax.FRAME_RATE, unset="none", means="Send [LTC](../guides/audio.md#ltc)")
    ltc_channel = Key(Whole(1, MOST_CHANNELS), unset="the last", means="Where the LTC goes")
    limiter = Key(Switch(), default=False,
        means="Hold peaks at -1 dBFS, [in place of clipping](../guides/audio.md#levels)")
    sample_rate = Key(Whole(8_000, 384_000),
        unset="that of the first cue's files, or else 48000, if the device can",
        means="Of an ALSA device. JACK's is the server's")


class MixKeys(Table):
    """[mixes.NAME]. Read in audio_reader.py."""

    channels = Key(ListOf(Whole(1, MOST_CHANNELS), "a mix needs a channel"),
        needed="one or two, such as channels = [3, 4]",
        means="The card's, which then carry only this mix")
    levels = Key(ByName(syntax.LEVEL, 1024), default={},
        means='Decibels or `"off"` by the name of a stem, and `"*"` for all others, which are '
        "otherwise at 0. The built-in click is `click`")


class RouteKeys(Table):
    """[[routes]]. Read in outputs_reader.py."""

    to = Key(ListOf(syntax.NAME), needed='to = "NAME OF AN OUTPUT"', means="The output")
    tracks = Key(ListOf(syntax.TRACK, _MATCHES_NOTHING), unset="any",
        means="Condition: track numbers from 1, or names in any case")
    channels = Key(ListOf(Whole(1, 16), _MATCHES_NOTHING), unset="any",
        means="Condition: MIDI channels. SysEx and OSC never meet it")
    port = Key(Whole(0, 255), unset="any",
        means="Condition: the value of the track's port meta event. A file whose ports would be "
        "mixed gets a warning")
    address = Key(syntax.OSC_PATTERN, unset="any",
        means="Condition: [a pattern](chasing.md#chasing) of addresses. MIDI never meets it")
    set_channel = Key(Whole(1, 16), unset="unchanged", means="Send on this channel instead")
    transpose = Key(Whole(-127, 127), default=0,
        means="Semitones. Notes that leave the keyboard are left out, with a warning")
    notes = Key(ByName(syntax.TEXT), default={},
        means="For DMX: [the channel or fixture that each note sets](../guides/dmx.md#from-a-daw)")
    controllers = Key(ByName(syntax.TEXT), default={}, means="Likewise, for controllers")


class FixtureKeys(Table):
    """An entry of [fixtures]. Read in dmx_reader.py."""

    at = Key(syntax.DMX_ADDRESS, needed='at = "UNIVERSE/CHANNEL"', means="Its first channel")
    channels = Key(ListOf(syntax.FIXTURE_CHANNEL), default=(DIMMER,),
        means="[What each channel does](../guides/fixtures.md#without-a-profile), in order")
    profile = Key(syntax.TEXT, unset="none",
        means="Or [a profile](../guides/fixtures.md#from-a-profile): a file, or `MAKER/MODEL`")
    mode = Key(syntax.TEXT, unset="its only one", means="The mode that the lamp is set to")


class MappingKeys(Table):
    """An entry of an input's `map`. Read in sync_reader.py."""

    note = Key(Whole(0, 127), unset="none", means="A note, which acts when struck")
    program = Key(Whole(0, 127), unset="none", means="Or a program change")
    cc = Key(Whole(0, 127), unset="none", means="Or a controller, which acts as it rises to 64")
    channel = Key(Whole(1, 16), unset="any", means="The channel that it must come on")
    command = Key(ListOf(syntax.WORD), needed='one, such as command = "/tsq/go"',
        means="An address, and any arguments")


class InputKeys(Table):
    """[inputs.NAME]. Read in sync_reader.py."""

    midi = Key(syntax.TEXT, needed='midi = "PORT NAME"', means="All or part of a port's name")
    virtual = Key(Switch(), default=False, means="Make a port of that name")
    latency_ms = Key(Number(-200, 200, _MS), default=0,
        means="How late clock or timecode arrives, so that tsq plays that much earlier")
    fps = Key(syntax.FRAME_RATE, unset="as each message says", means="Of its timecode and MMC")
    device_id = Key(ListOf(Whole(0, 127)), default=(),
        means="The MSC and MMC ids to obey, groups included. 127 is always obeyed")
    msc = Key(Switch(), unset="yes, unless the input is followed", means="Obey MIDI Show Control")
    mmc = Key(Switch(), unset="likewise", means="Obey MIDI Machine Control")
    msc_list = Key(ListOf(syntax.MSC_LIST, _MATCHES_NOTHING), unset="all",
        means="The [cue lists to obey](../guides/sync.md#show-control-and-machine-control)")
    msc_format = Key(ListOf(syntax.MSC_FORMAT, _MATCHES_NOTHING), unset="all",
        means='The command formats to obey, such as `"lighting"`')
    map = Key(TablesOf(MappingKeys), default=(),
        means="Commands for [footswitches](../guides/sync.md#footswitches)")


class LtcInputKeys(Table):
    """[sync.ltc]. Read in audio_reader.py."""

    audio = Key(syntax.AUDIO_DEVICE, unset="the usual one", means="The card to listen to")
    channel = Key(Whole(1, MOST_CHANNELS), default=1, means="Its input that has the LTC")
    fps = Key(syntax.FRAME_RATE, unset="as the signal shows", means="Needed for 23.976 and 29.97nd")
    latency_ms = Key(InputKeys.KEYS["latency_ms"].kind, default=0, means="How late it arrives")


class SyncKeys(Table):
    """[sync]. Read in sync_reader.py."""

    follow = Key(Choice(["none", *Source]), default="none", means="What to keep time with")
    input = Key(syntax.NAME, unset="the only one", means="The input to follow")
    freewheel_ms = Key(Number(150, 60_000, _MS), default=_USUAL.sync.freewheel_ns / 1e6,
        means="How long to play on through a dropout")
    armed = Key(Switch(), default=_USUAL.sync.armed,
        means="`false` starts with the outputs shut, as [a spare](../guides/sync.md#a-spare) does")
    ltc = Key(TableOf(LtcInputKeys), default={}, means="Where [LTC](../guides/audio.md#ltc) comes")


class ControlKeys(Table):
    """[control]. Read in reader.py, like all below."""

    listen = Key(syntax.HOST_AND_PORT, unset='`"{}:{}"`'.format(*DEFAULT_LISTEN),
        means='Where commands come. `"0.0.0.0:7770"` is every IPv4 address of the machine')
    allow = Key(ListOf(syntax.NETWORK), default=(),
        means='Whom to obey besides this machine, such as `["192.0.2.0/24"]`')
    go_guard_ms = Key(Number(0, 60_000, _MS), default=_USUAL.control.go_guard_ns / 1e6,
        means="A second GO within this time is refused")
    go_resets_rate = Key(Switch(), default=_USUAL.control.go_resets_rate,
        means="Each GO on the main layer ends a [rehearsal speed]"
        "(../guides/rehearsing.md#slow-down)")
    prefix = Key(syntax.OSC_PREFIX, default="", means="Also obey commands that start with this")
    map = Key(ByName(ListOf(syntax.WORD)), default={},
        means="[Addresses of your own](osc.md#addresses-of-your-own), each with its command")


class FeedbackKeys(OscPeerKeys):
    prefix = Key(syntax.OSC_PREFIX, default="", means="Put before every address")


class ClickKeys(Table):
    output = Key(syntax.NAME, unset="the first for MIDI", means="A MIDI or OSC output")
    beat = Key(ListOf(syntax.TEXT), unset="a wood block on channel 10",
        means='What to send, as in a sheet: `"note 37 90 for 40ms ch 10"` or `"/click 1"`')
    accent = Key(ListOf(syntax.TEXT), unset="as `beat`, or a higher wood block",
        means="What to send on the first beat of a bar")
    on = Key(Switch(), default=_USUAL.click.on, means="Whether the click is on at the start")
    count_in = Key(Whole(0, MOST_COUNT_IN_BARS), default=_USUAL.click.count_in,
        means="Bars of count-in, at the start")


class FaultsKeys(Table):
    after_crash = Key(Choice(["pause", "play"]), default="pause",
        means="How the show [comes back](faults.md#after-a-crash)")
    damaged_cues = Key(Choice(["refuse", "leave out"]), default="refuse",
        means="Whether to start [with a cue that cannot be played](faults.md#damaged-cues)")
    late_limit_ms = Key(Number(10, 60_000, _MS), default=_USUAL.late_limit_ns / 1e6,
        means="[After a stall](chasing.md#after-a-stall), notes later than this are dropped")
    state_file = Key(syntax.PATH, unset="see [Saved state](faults.md#saved-state)",
        means="Where the show's place is kept")


class SpareKeys(Table):
    peer = Key(ListOf(syntax.HOST_AND_PORT), default=(),
        means="The other daemon's control port. With a list of both, one file serves both machines")
    address = Key(syntax.IPV4_ADDRESS, unset="none",
        means="The address that the machines share. With it, [keepalived](../guides/spare.md) "
        "decides which one plays")
    missed_triggers = Key(Choice(["drop", "fire"]), default="drop",
        means="What a takeover does with the triggers that fell in its gap")


class ScheduleKeys(Table):
    """[[schedule]]. Read in schedule_reader.py, as is [place]."""

    at = Key(ListOf(TIME_OF_DAY, "give a time"), unset="none", means="When to run `do`")
    every = Key(PERIOD, unset="none",
        means="Or how often to run it: at `from`, and then until just before `to`")
    do = Key(ListOf(syntax.TEXT), default=(),
        means='Commands, in the words of `tsq ctl`: `"cue 2 go"`')
    from_ = Key(TIME_OF_DAY, unset='`"00:00"`', means="When the hours open")
    to = Key(TIME_OF_DAY, unset='`"24:00"`', means="When they close, perhaps past midnight")
    idle = Key(syntax.WORD, unset="none",
        means="The number or name of a cue that plays in the hours, whenever nothing else does on "
        "its layer")
    buttons = Key(ListOf(syntax.TEXT), default=(),
        means="[Buttons](schedule.md#buttons) that do nothing outside the hours")
    days = Key(ListOf(WEEKDAYS, _MATCHES_NOTHING), unset="all",
        means='Such as `"sat"` or `"tue-sun"`')
    dates = Key(ListOf(DATES, _MATCHES_NOTHING), unset="all",
        means='Only on these, such as `"1 jun to 31 aug"`')
    except_ = Key(ListOf(DATES), default=(), means='Never on these, such as `"25 dec"`')


class PlaceKeys(Table):
    latitude = Key(Number(-90, 90, "degrees"), unset="none",
        means="For sunrise and sunset. South is negative")
    longitude = Key(Number(-180, 180, "degrees"), unset="none", means="Likewise. West is negative")
    time_zone = Key(syntax.TEXT, unset="the machine's", means='Such as `"Europe/London"`')


# An output's keys are those of the first of these that it has.
OUTPUTS: dict[str, type[Table]] = {"audio": AudioOutputKeys, "sacn": SacnOutputKeys,
    "artnet": ArtnetOutputKeys, "usb_dmx": UsbDmxOutputKeys, "midi": MidiOutputKeys,
    "osc": OscOutputKeys}


class SettingsKeys(Table):
    """The top of the settings file."""

    library = Key(syntax.PATH, unset="the set list's folder, or else this file's",
        means="Where cues and `/tsq/load` find files")
    set_list = Key(syntax.PATH, unset="none", means="The [set list](set-list.md)")
    midi_api = Key(Choice(["alsa", "jack", "core", "winmm"]), unset="any that works",
        means="Look for ports in this MIDI system only")
    keep_awake = Key(Switch(), default=_USUAL.keep_awake,
        means="Keep [the processors awake](timing.md#sleeping-processors) while playing")
    outputs = Key(ByName(syntax.ANY_TABLE, 64), default={},
        means="[Outputs](#outputs-and-routes), by name")
    routes = Key(TablesOf(RouteKeys), default=(), means="[Which events go where](#routes)")
    fixtures = Key(ByName(OrTable(syntax.DMX_ADDRESS, FixtureKeys)), default={},
        means=f"[Lamps](#fixtures), by name. Up to {MOST_FIXTURES:,}, with the groups")
    groups = Key(ByName(ListOf(syntax.FIXTURE_NAME, "a group needs a fixture")), default={},
        means="Lists of fixtures and earlier groups, by name")
    looks = Key(ByName(ListOf(syntax.TEXT, "a look needs something to send"), 1000), default={},
        means="[Looks](../guides/dmx.md#looks), by name: each a list of `dmx` rows, effects "
        "and earlier looks")
    mixes = Key(ByName(TableOf(MixKeys), 32), default={},
        means="[Mixes of the audio](#mixes), by name")
    inputs = Key(ByName(TableOf(InputKeys), 16), default={}, means="[Inputs](#inputs), by name")
    sync = Key(TableOf(SyncKeys), default={}, means="[What to follow](#sync)")
    control = Key(TableOf(ControlKeys), default={}, means="[How commands come](#control)")
    feedback = Key(TablesOf(FeedbackKeys), default=(), means="[Who is told](#feedback) of changes")
    click = Key(TableOf(ClickKeys), default={}, means="[The click and the count-in](#click)")
    schedule = Key(TablesOf(ScheduleKeys), default=(),
        means=f"[What `tsq serve` does by the clock](schedule.md). Up to {MOST_ENTRIES} entries")
    place = Key(TableOf(PlaceKeys), default={}, means="[Where the show is](schedule.md#the-place)")
    spare = Key(TableOf(SpareKeys), default={}, means="[A second machine](#spare) in step")
    faults = Key(TableOf(FaultsKeys), default={}, means="[After a crash or a stall](#faults)")
