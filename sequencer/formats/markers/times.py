"""A marker's time, in whichever unit the program's ruler showed."""

import re
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

from sequencer.formats.markers.export import GROUPED, Export, WrittenMarker, count_in
from sequencer.formats.options import ReadOptions
from sequencer.formats.sheet.places import At, Length, LengthUnit
from sequencer.formats.sheet.report import CellError, shown
from sequencer.formats.sheet.words import decimal, unformatted
from sequencer.formats.trouble import SongNeededError
from sequencer.model.errors import FormatError, PositionError
from sequencer.model.position import SECOND, AtBar, AtTime, parse_position
from sequencer.model.timecode import FrameRate, Timecode, parse_frame_rate, parse_timecode

_TIMECODE = re.compile(r"(\d{1,2}[:;]\d\d[:;]\d\d[:;]\d\d)(?:\.(\d\d))?", re.A)
_CLOCK = re.compile(r"[\d:]+:\d\d(?:[.,]\d+)?", re.A)
_HUNDREDTHS_OF_BEATS = re.compile(r"(\d{1,9})\.(\d{1,3})\.(\d\d)", re.A)  # REAPER
_TICKS_OF_BEATS = re.compile(r"(\d{1,9})\| *(\d{1,3})(?:\| *(\d{1,4}))?", re.A)  # Pro Tools
_WHOLE = re.compile(r"\d+(?:[.,]00?)?")
_PRO_TOOLS_PPQ = 960


class Times:
    """What neither the file nor the options say raises a FormatError that asks for it.

    `ppq` is that of the song whose bars the markers may count, if there is one.
    """

    def __init__(
        self,
        export: Export,
        entries: list[WrittenMarker],
        separator: str,
        options: ReadOptions,
        ppq: int | None,
    ) -> None:
        self._export = export
        self._texts = [unformatted(entry.time) for entry in entries]
        self._separator = separator
        self._options = options
        self._ppq = ppq

    def at(self, cell: str) -> At:
        text = unformatted(cell)
        if match := _TIMECODE.fullmatch(text):
            return At(AtTime(self._timecode_ns(match[1], int(match[2] or 0))))
        if match := _HUNDREDTHS_OF_BEATS.fullmatch(text):
            self._need_song(text)
            offset = Length(Fraction(int(match[3]), 100), LengthUnit.BEATS)
            return At(AtBar(int(match[1]), int(match[2])), offset)
        if match := _TICKS_OF_BEATS.fullmatch(text):
            ticks = Fraction(int(match[3] or 0) * self._need_song(text), _PRO_TOOLS_PPQ)
            return At(AtBar(int(match[1]), int(match[2])), Length(ticks, LengthUnit.TICKS))
        if _CLOCK.fullmatch(text):
            return At(parse_position(text.replace(",", ".")))
        if (count := decimal(text)) is not None:
            if self._per_second != 1:
                count = count_in(text) or count
            return At(AtTime(round(count * SECOND / self._per_second)))
        if text.startswith("-"):
            raise CellError(f"{shown(cell)} is before the start")
        raise CellError(f"{shown(cell)} is not a time" if cell else "the marker has no time")

    def _need_song(self, text: str) -> int:
        if self._ppq is None:
            raise SongNeededError(
                f"{text} counts bars, and the file has no tempo or meter; name the song too, "
                "as in `tsq convert song.mid markers.csv show.tsq1`, or export it in seconds"
            )
        return self._ppq

    @cached_property
    def _per_second(self) -> Fraction:
        """How many of what a plain number counts make a second."""
        if self._export.sample_rate:
            return self._export.sample_rate
        numbers = [text for text in self._texts if decimal(text)]
        ruler = self._options.ruler
        if self._export.counts_seconds or ruler == "seconds" or self._are_seconds(numbers):
            return Fraction(1)
        if ruler == "frames":
            return self._rate.per_second
        if ruler and (rate := decimal(ruler)):
            return rate
        raise _unsaid(f"whether {numbers[0]} is seconds, frames or samples", "ruler", "seconds")

    def _are_seconds(self, numbers: list[str]) -> bool:
        """Samples and frames are whole, though a spreadsheet may write 48,000 or 48000.00."""
        doubtful = [text for text in numbers if not _WHOLE.fullmatch(text)]
        if not numbers or not all(map(GROUPED.fullmatch, doubtful)):
            return True
        signs = ".," if self._separator == ";" else "."
        has_large = any(_WHOLE.fullmatch(text) and (decimal(text) or 0) > 999 for text in numbers)
        return bool(doubtful) and not has_large and all(text[-4] in signs for text in doubtful)

    @cached_property
    def _rate(self) -> FrameRate:
        if self._export.fps:
            with suppress(PositionError):
                return parse_frame_rate(self._export.fps)
            cause = f"tsq has no frame rate {shown(self._export.fps)}"
            raise FormatError(f"{cause}; export the markers in minutes and seconds")
        if any(";" in text for text in self._texts):
            return parse_frame_rate("29.97")
        if self._options.fps is None:
            raise _unsaid("its frame rate", "fps", "25")
        return self._options.fps

    @cached_property
    def _origin(self) -> Timecode:
        rate = self._rate
        if origin := self._export.origin or self._options.origin:
            try:
                return parse_timecode(origin, rate)
            except PositionError as error:
                raise FormatError(f"the origin: {error}") from None
        labels = (match[1] for text in self._texts if (match := _TIMECODE.fullmatch(text)))
        if hours := min(int(label[:2].strip(":;")) for label in labels):
            what = "the timecode at which the song starts, and its first hour is empty"
            raise _unsaid(what, "origin", f"{hours:02}:00:00:00")
        return Timecode(0, 0, 0, 0, rate)

    def _timecode_ns(self, label: str, hundredths: int) -> int:
        rate = self._rate
        frames = parse_timecode(label, rate).frame - self._origin.frame
        if frames < -rate.frames_a_day // 2:  # past midnight
            frames += rate.frames_a_day
        if frames < 0:
            raise CellError(f"{label} is before the song starts, at {self._origin}")
        return rate.time_at(frames * 100 + hundredths, 100)


def _unsaid(what: str, option: str, example: str) -> FormatError:
    flag = "file-fps" if option == "fps" else option  # --fps is that of a MIDI input
    others = "; or frames, or a sample rate such as 48000" if option == "ruler" else ""
    return FormatError(
        f"the file does not say {what}; give it as in --{flag} {example} "
        f'(in a cue, {option} = "{example}"){others}'
    )
