"""Reads the chunks of a MIDI file: all of the song that is there, and nothing that is not.

1. A track ends where the next begins, whatever length it states.
2. A damaged track is kept up to the damage.
3. What lies past a track's end is music only if it reads, without a fault, to a proper end.
4. Once the announced tracks are read, junk ends the song. So does the header of another.
"""

from sequencer.formats.smf import chunks, damage, layout
from sequencer.formats.smf.damage import Loss
from sequencer.formats.smf.tracks import TrackReader
from sequencer.formats.trouble import CUT_SHORT, Repairs
from sequencer.model.errors import FormatError
from sequencer.model.text import counted
from sequencer.model.track import Track

_PADDING = b"\0\x1a\xff\r\n "


class Body:
    """`faults` are the refusals that would stand if nothing were left to play."""

    def __init__(self, data: bytes, announced: int, *, in_turn: bool, repairs: Repairs) -> None:
        self.tracks: list[Track] = []
        self.skipped: dict[bytes, None] = {}
        self.losses: list[Loss] = []
        self.faults: list[FormatError] = []
        self.is_cut = False
        self._data = data
        self._announced = announced
        self._in_turn = in_turn
        self._repairs = repairs
        self._broken: dict[int, bool] = {}  # by index: whether its last events are in doubt
        self._first_tick = 0
        self._events = 0

    def close_broken_tracks(self, beat: int) -> None:
        """What a broken track holds down sounds for one more beat, if the song goes on."""
        sound = (track for index, track in enumerate(self.tracks) if index not in self._broken)
        sound_end = max(map(_last_tick, sound), default=0)
        for index, is_in_doubt in self._broken.items():
            if is_in_doubt:
                damage.drop_stragglers(self.tracks[index], sound_end, beat)
        song_end = max(map(_last_tick, self.tracks), default=0)
        for index in self._broken:
            if (tick := _last_tick(self.tracks[index]) + beat) < song_end:
                damage.release_held(self.tracks[index], tick)

    def read_chunk(self, at: int) -> int:
        """Return the offset of the next."""
        data, start = self._data, at + layout.CHUNK_HEADER.size
        name = data[at : at + 4]
        if start > len(data):
            return self._cut(at, 0) if layout.TRACK.startswith(name) else self._junk(at)
        if name == layout.TRACK:
            return self._read_track(at)
        if name == layout.MAGIC and self.tracks:
            return self._leave_out(at, "another song follows")
        if len(self.tracks) < self._announced and chunks.is_misnamed_track(data, at):
            self._repairs.note(at, "a chunk that is a track in all but its name is read as one")
            return self._read_track(at)
        if not chunks.is_chunk(data, at):
            return self._junk(at)
        self.skipped[name] = None
        return chunks.end_of_chunk(data, at)

    def _read_track(self, at: int) -> int:
        data = self._data
        start, stated_end, limit = chunks.extent_of_track(data, at)
        # A length of 0 is from a recorder that never came back to fill it in.
        end = limit if stated_end == start else min(stated_end, limit)
        reader = TrackReader(data, start, self._first_tick, self._repairs, self._events)
        reader.read(end)
        self.tracks.append(reader.track)
        if not reader.has_ended and end < limit and reader.read_on(limit):
            end = reader.at
        if reader.at < end:  # a length that is too long may by chance end on a chunk
            end = chunks.next_track(data, reader.at, end)
        if reader.has_ended and reader.at < end:
            reader.read_on(end)

        if reader.has_ended:
            end = self._after_ending(reader, start, stated_end, end)
        elif end == len(data) and self._is_cut_in(reader, stated_end):
            end = self._cut(reader.at, max(stated_end, end) - reader.at)
            self._broken[len(self.tracks) - 1] = False
        elif reader.at < end or stated_end > end:
            end = self._break_off(reader, start, max(end, limit) if end == stated_end else end)
        self._events += reader.events_met
        if self._in_turn and reader.track:
            self._first_tick = _last_tick(reader.track)
        return end

    def _is_cut_in(self, reader: TrackReader, stated_end: int) -> bool:
        """Of the file's last track, which has not ended."""
        if reader.damage or reader.at == stated_end:
            return False
        return stated_end > len(self._data) or not self._data.endswith(layout.END_OF_TRACK)

    def _after_ending(self, reader: TrackReader, start: int, stated_end: int, end: int) -> int:
        if end != stated_end and (reader.at == end or stated_end == start):
            which = "shorter" if end < stated_end else "longer"
            self._repairs.note(start - 4, f"a track is {which} than its stated length")
            return reader.at
        rest = self._data[reader.at : end]
        if rest.replace(layout.END_OF_TRACK, b"").strip(_PADDING):
            size = counted(len(rest), "byte")
            words = (
                f"bytes after the end of a track are ignored: {size} of track {len(self.tracks)}"
            )
            self.losses.append(
                Loss(reader.at, len(rest), f"{words}, {_share(len(rest), end - start)}")
            )
        elif rest:
            self._repairs.note(reader.at, "bytes after the end of a track are ignored")
        return end

    def _break_off(self, reader: TrackReader, start: int, end: int) -> int:
        fault = reader.damage or FormatError("an event runs past the end of its track", reader.at)
        self.faults.append(fault)
        self._broken[len(self.tracks) - 1] = True
        kept_to = reader.drop_doubtful_events()
        size = end - kept_to
        lost = f"{counted(size, 'byte')} lost, {_share(size, end - start)}"
        words = f"track {len(self.tracks)} is kept up to its damage ({fault.cause}): {lost}"
        self.losses.append(Loss(kept_to, size, words))
        return end

    def _cut(self, whole_to: int, missing: int) -> int:
        self.is_cut = True
        lost = [f"{counted(missing, 'byte')} of track {len(self.tracks)}"] if missing else []
        if (absent := self._announced - len(self.tracks)) > 0:
            lost.append(f"{absent:,} of its {counted(self._announced, 'track')}")
        words = f"{CUT_SHORT}, and lacks {' and '.join(lost)}" if lost else CUT_SHORT
        self.losses.append(Loss(whole_to, len(self._data), words))
        return len(self._data)

    def _junk(self, at: int) -> int:
        resumes = chunks.next_track(self._data, at + 1)
        if resumes < len(self._data) and 0 < self._announced <= len(self.tracks):
            return self._leave_out(at, "junk follows the last track that the header announces")
        words = "bytes that belong to no chunk are ignored"
        size = resumes - at
        if size > layout.CHUNK_HEADER.size and self._data[at:resumes].strip(_PADDING):
            self.losses.append(Loss(at, size, f"{words}: {counted(size, 'byte')}"))
        else:
            self._repairs.note(at, words)
        return resumes

    def _leave_out(self, at: int, why: str) -> int:
        size = len(self._data) - at
        self.losses.append(Loss(at, size, f"{why}; the last {size:,} bytes are not played"))
        return len(self._data)


def _last_tick(track: Track) -> int:
    return track.positions[-1] if track else 0


def _share(part: int, whole: int) -> str:
    return (
        f"{part / whole:.0%} of the track" if part * 100 >= whole > 0 else "under 1% of the track"
    )
