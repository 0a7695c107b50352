"""The faders of the audio: where each has been moved to, and where it is kept.

Its rules:

1. A stem's gain is the product of its file's and its cue's `gain`, its own fader and the cue's.
   In a mix, that mix's level for its name multiplies it. The layer's fader comes last.
2. A stem's fader is moved for one song, and a cue's for that cue. Those of mixes and layers are
   for all songs.
3. A move lasts until tsq ends, unless it is kept.
4. Editing a mix's level in the settings outranks a fader that was set before the edit.
"""

import zlib
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from sequencer.model.errors import CommandError
from sequencer.model.text import encodable, folded_name
from sequencer.show.cues import Cue
from sequencer.timeline.clip import Clip, ClipSpec
from sequencer.timeline.mixes import CLICK, MOST_DB, OFF_DB, NamedMix, gain_of
from sequencer.timeline.sounds import Gains, Role, Sound

_MOST_MOVES = 400  # they are part of the saved state, which has 64 kB
_MOST_REMEMBERED = 64  # songs


class Fader(Struct, frozen=True, omit_defaults=True):
    """A song goes by its first file, which outlasts renaming and renumbering."""

    song: str = ""
    stem: str = ""
    mix: str = ""
    layer: str = ""
    cue: str = ""  # which one, if several cues begin with that file


class Level(Struct, frozen=True, omit_defaults=True):
    """Stored in the saved state, and once kept in state-PORT.levels.json, by library."""

    fader: Fader
    db: Annotated[float, Meta(ge=OFF_DB, le=MOST_DB)]
    setting: float = 0.0  # what the mix's settings said at the time


class Glide(NamedTuple):
    """A layer's gain between two instants. Its square root moves in a line, as in any fade."""

    first: int
    last: int
    start: float
    end: float

    def root_at(self, clock: int) -> float:
        part = min((clock - self.first) / max(self.last - self.first, 1), 1)
        return self.start + (self.end - self.start) * max(part, 0)


class _SongGains(NamedTuple):
    sounds: tuple[Sound, ...]
    names: list[str]
    gains: list[Gains]
    outdated: set[str]  # the names whose faders have moved since


class Levels:
    def __init__(self) -> None:
        self.mixes: tuple[NamedMix, ...] = ()
        self.moved: tuple[Level, ...] = ()
        self.kept: tuple[Level, ...] = ()
        self.peaks: dict[int, float] = {}  # of the main layer's tracks, while somebody watches
        self.watched_at: int | None = None
        self._levels: dict[Fader, Level] = {}
        self._glides: dict[str, Glide] = {}
        # Remembered, since every plan asks for every stem, on the loop that meets deadlines.
        self._songs: dict[tuple[ClipSpec, float], _SongGains] = {}
        self._click_gains: Gains | None = None

    # Readings

    def of_stem(self, clip: Clip, sound: Sound) -> float:
        level = self._levels.get(stem_fader(clip, sound))
        return level.db if level else self.of(Fader(stem=clip.stem_name(sound)))

    def in_mix(self, mix: NamedMix, stem: str, role: Role | None = None) -> float:
        level, setting = self._levels.get(Fader(stem=stem, mix=mix.name)), mix.level_of(stem)
        if level and level.setting == setting:
            return level.db
        return OFF_DB if mix.keeps_out(stem, role) else setting

    def of(self, fader: Fader) -> float:
        return level.db if (level := self._levels.get(fader)) else 0.0

    def cue_fader(self, clip: Clip, cue: Cue | None) -> Fader:
        """The one that is in force. Few shows have any but the song's."""
        own = _own_faders(cue) if cue and any(each.cue for each in self._levels) else ()
        return next((each for each in own if each in self._levels), Fader(_song_of(clip.spec)))

    def gains(self, clip: Clip, cue: Cue | None) -> tuple[Gains, ...]:
        """For each of the sounds that the clip plays."""
        cue_gain = gain_of(self.of(self.cue_fader(clip, cue)))
        cue_gain *= 10 ** (cue.gain_db / 20) if cue else 1
        sounds, song = clip.prepared.sounds, self._songs.get((clip.spec, cue_gain))
        if song is None or song.sounds is not sounds:
            if len(self._songs) >= _MOST_REMEMBERED:
                self._songs.clear()
            names = [clip.stem_name(sound) for sound in sounds]
            song = _SongGains(sounds, names, [()] * len(sounds), set(names))
            self._songs[clip.spec, cue_gain] = song
        for place, name in enumerate(song.names) if song.outdated else ():
            if name in song.outdated:
                sound = sounds[place]
                gain = sound.gain * cue_gain * gain_of(self.of_stem(clip, sound))
                song.gains[place] = self._through_mixes(name, gain, sound.role)
        song.outdated.clear()
        return tuple(song.gains)

    def click_gains(self) -> Gains:
        if self._click_gains is None:
            self._click_gains = self._through_mixes(CLICK, gain_of(self.of(Fader(stem=CLICK))))
        return self._click_gains

    def glide(self, layer: str) -> Glide:
        root = gain_of(self.of(Fader(layer=layer))) ** 0.5
        return self._glides.get(layer) or Glide(0, 0, root, root)

    def mix_called(self, name: str) -> NamedMix:
        if mix := next((each for each in self.mixes if each.name == folded_name(name)), None):
            return mix
        known = ", ".join(each.name for each in self.mixes) or "none"
        raise CommandError(f"there is no mix {name[:80]!r}; there are {known}")

    # Changes

    def configure(self, mixes: tuple[NamedMix, ...]) -> None:
        self.mixes = mixes
        self._songs, self._click_gains = {}, None

    def restore(
        self, *, moved: Iterable[Level] | None = None, kept: Iterable[Level] | None = None
    ) -> None:
        self.moved = self.moved if moved is None else tuple(moved)
        self.kept = self.kept if kept is None else tuple(kept)
        self._levels = {each.fader: each for each in (*self.kept, *self.moved)}
        self._songs, self._click_gains = {}, None

    def move(self, fader: Fader, db: float, setting: float = 0.0) -> None:
        others = [each for each in self.moved if each.fader != fader]
        if len(others) >= _MOST_MOVES:
            raise CommandError(f"{_MOST_MOVES} faders have been moved; keep or reset them first")
        level = self._levels[fader] = Level(fader, db, setting)
        self.moved = (*others, level)
        for song in self._songs.values():
            song.outdated.add(fader.stem)
        if fader.stem == CLICK:
            self._click_gains = None

    def move_cue(self, cue: Cue, db: float, cues: Iterable[Cue]) -> None:
        """It goes by the least that tells it from the other `cues`, which outlasts most edits."""
        song = _song_of(cue.spec)
        by_number, by_name = _own_faders(cue)
        others = [it for it in cues if it is not cue and it.has_file and _song_of(it.spec) == song]
        if by_number in self._levels or any(by_name in _own_faders(each) for each in others):
            self.move(by_number, db)
        elif by_name in self._levels or others:
            self.move(by_name, db)
        else:
            self.move(Fader(song), db)

    def move_layer(self, layer: str, db: float, length_ns: int, now: int) -> None:
        start = self.glide(layer).root_at(now)
        self.move(Fader(layer=layer), db)
        self._glides.pop(layer, None)
        if length_ns:
            self._glides[layer] = Glide(now, now + length_ns, start, gain_of(db) ** 0.5)

    def keep(self, clip: Clip | None, *, for_all_songs: bool) -> None:
        """Keep the moves in that song, and those of the mixes and the layers."""
        own = {stem_fader(clip, sound) for sound in clip.sounds} if clip else set()
        own |= {it.fader for it in self.moved if clip and it.fader.song == _song_of(clip.spec)}
        chosen = [each for each in self.moved if each.fader in own or not each.fader.song]
        others = [each for each in self.moved if each not in chosen]
        kept = {each.fader: each for each in (*self.kept, *chosen)}
        if for_all_songs:
            stems = {it.stem: kept[it].db for it in own if it.stem and it in kept}
            others = [each for each in others if each.fader.stem not in stems]
            kept = {it: level for it, level in kept.items() if not (it.song and it.stem in stems)}
            kept |= {Fader(stem=name): Level(Fader(stem=name), db) for name, db in stems.items()}
        self.restore(moved=others, kept=kept.values())

    def settle_mix(self, mix: NamedMix, *, keep: bool) -> None:
        """Keep the moves in that mix, or take them back."""
        own = [each for each in self.moved if each.fader.mix == mix.name]
        kept = {each.fader: each for each in (*self.kept, *own)}.values() if keep else None
        self.restore(moved=[each for each in self.moved if each not in own], kept=kept)

    def reset(self) -> None:
        self._glides.clear()
        self.restore(moved=())

    def _through_mixes(self, stem: str, gain: float, role: Role | None = None) -> Gains:
        return gain, *(gain * gain_of(self.in_mix(mix, stem, role)) for mix in self.mixes)


def stem_fader(clip: Clip, sound: Sound) -> Fader:
    return Fader(f"{_song_of(clip.spec)} + {sound.name}", clip.stem_name(sound))


def _song_of(spec: ClipSpec) -> str:
    return encodable(spec.playlist or spec.files[0])


def _own_faders(cue: Cue) -> tuple[Fader, Fader]:
    """By its number, and by its name and files. The files are summed, since they may be many."""
    song, files = _song_of(cue.spec), "" if cue.playlist else cue.spec.name
    name = f"{cue.name} {zlib.crc32(files.encode()):08x}"
    return Fader(song, cue=f"{name} {cue.number}"), Fader(song, cue=name)
