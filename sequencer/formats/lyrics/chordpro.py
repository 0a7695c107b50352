"""ChordPro, and the charts that people save under its name: sections of lines, with no times."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from sequencer.formats.lyrics.chords import is_chord, is_row_of_chords, transposed
from sequencer.formats.lyrics.lines import MOST_LINES, Chords, Line, Slips, numbered_lines, tidy
from sequencer.formats.lyrics.section_names import CHORUS, VERSE, SectionName, section_name
from sequencer.formats.trouble import check_limit

_DIRECTIVE = re.compile(r"\{\s*([A-Za-z_]+)(?:-[\w!]+)?(?:[\s:]++(.*))?\}")
_LABEL = re.compile(r"""label=(?:"([^"]*)"|'([^']*)')""")
_MARKUP = re.compile(r"</?(?:[ibus]|span|big|small|su[bp]|tt)(?: [^<>]*)?>")
_BRACKETS = re.compile(r"\[([^\[\]]*)\]")
_LRC_TAG = re.compile(r"\[[a-z]{2,6}:[^\]]*\]")  # an .lrc whose lines were never given times
_COMMENTS = ("comment", "comment_italic", "comment_box", "highlight", "c", "ci", "cb")
_SHORT = {"v": VERSE, "c": CHORUS, "b": "bridge", "t": "tab", "g": "grid"}
_NOT_WORDS = ("tab", "abc", "ly", "svg", "textblock")


@dataclass
class Section:
    label: str  # empty for a paragraph with no heading
    name: SectionName
    lines: list[Line] = field(default_factory=list)

    @property
    def is_sung(self) -> bool:
        return any(line.text and not line.is_comment for line in self.lines)


class Chart(NamedTuple):
    sections: tuple[Section, ...]
    warnings: tuple[str, ...]


def count_own_lines(text: str) -> int:
    return sum(bool(_DIRECTIVE.fullmatch(line.strip()[:200])) for line in text.splitlines())


def read(text: str, markers: Collection[str] = (), semitones: int = 0) -> Chart:
    """A line that is the name of one of the song's `markers` is a heading, in any language."""
    reader = _Reader({section_name(each).kind for each in markers} - {""})
    for count, (number, line) in enumerate(numbered_lines(text, reader.slips)):
        check_limit(count, MOST_LINES, "lines of lyrics")
        if not reader.take(number, line):
            break
    sections = _joined(reader.finish())
    lines = [line for section in sections for line in section.lines]
    key = reader.key or next((it for line in lines for it, _ in line.chords if is_chord(it)), "")
    for section in sections:
        section.lines = [_in_key(it, semitones + reader.semitones, key) for it in section.lines]
    return Chart(tuple(sections), reader.slips.warnings)


class _Reader:
    def __init__(self, marked_kinds: set[str]) -> None:
        self.slips, self.key, self.semitones = Slips(), "", 0
        self._marked_kinds = marked_kinds
        self._sections = [Section("", SectionName(VERSE))]
        self._environment = ""  # what the last start_of_ began, until it ends
        self._chords_above = ""  # a row of them, until it is known whether words follow

    def take(self, number: int, written: str) -> bool:
        """Return whether the song goes on."""
        line = written.strip()
        if directive := _DIRECTIVE.fullmatch(line):
            self._put_chords_alone()
            return self._obey(number, directive[1].lower(), directive[2] or "")
        if line.startswith("#") or _LRC_TAG.fullmatch(line) or self._environment in _NOT_WORDS:
            return True
        if line.startswith("{"):
            self.slips.note(number, f"{line[:40]!r} is no directive; write one like {{soc}}")
        elif not line:
            self._put_chords_alone()
            if not self._environment and self._sections[-1].lines:
                self._begin("")
        elif is_row_of_chords(line):
            self._put_chords_alone()
            self._chords_above = written.expandtabs()
        elif heading := self._heading_in(line):
            self._put_chords_alone()
            self._head(heading)
        else:
            self._put_words(number, _MARKUP.sub("", written).expandtabs())
        return True

    def finish(self) -> list[Section]:
        self._put_chords_alone()
        return [each for each in self._sections if each.label or each.lines]

    def _obey(self, number: int, name: str, argument: str) -> bool:
        """Those that only set out a page are passed over."""
        label = _LABEL.search(argument)
        argument = tidy(_MARKUP.sub("", label[1] or label[2] or "" if label else argument))
        if short := re.fullmatch(r"([se])o([vcbtg])", name):
            name = ("start_of_" if short[1] == "s" else "end_of_") + _SHORT[short[2]]
        if name.startswith("start_of_"):
            self._start(name.removeprefix("start_of_"), argument)
        elif name.startswith("end_of_"):
            self._end()
        elif name == "chorus":
            self._begin(argument or "Chorus", CHORUS)
            self._begin("")
        elif name in _COMMENTS and self._is_heading(argument):
            self._head(argument.rstrip(": "))
        elif name in _COMMENTS or (name == "capo" and argument.strip("0")):
            remark = f"Capo {argument}" if name == "capo" else argument
            self._sections[-1].lines.append(Line(None, remark, is_comment=True))
        elif name == "key":
            self.key = self.key or argument
        elif name == "transpose" and (amount := re.match(r"[-+]?\d{1,2}", argument)):
            self.semitones = int(amount[0])
        elif name in ("new_song", "ns") and any(each.lines for each in self._sections):
            self.slips.note(number, "another song starts here, and is left out")
            return False
        return True

    def _start(self, environment: str, label: str) -> None:
        """A tab or a grid without a label is part of the section that it is in."""
        self._environment = environment
        last = self._sections[-1]
        if environment in _NOT_WORDS or (environment == "grid" and not label):
            return
        if not label and last.label and not last.lines and last.name.kind == environment:
            return  # its heading came just before
        self._begin(label or environment.replace("_", " ").title(), environment)

    def _end(self) -> None:
        if self._environment not in (*_NOT_WORDS, "grid"):
            self._begin("")
        self._environment = ""

    def _head(self, label: str) -> None:
        if self._environment and not self._sections[-1].lines:
            self._sections.pop()  # it is the label of what has just been started
        else:
            self._environment = ""
        self._begin(label)

    def _begin(self, label: str, kind: str = VERSE) -> None:
        name = section_name(label)
        if not (name.is_usual or name.kind in self._marked_kinds):
            name = SectionName(kind, name.number) if kind != VERSE or not name.kind else name
        self._sections.append(Section(label, name))

    def _heading_in(self, line: str) -> str | None:
        """A name in brackets is one, and so is Verse: or a Verse that opens a paragraph."""
        if alone := _BRACKETS.fullmatch(line):
            label = tidy(alone[1])
            is_a_name = len(label) > 2 and label[0].isalpha() and not is_row_of_chords(label)
            return label if is_a_name and label.upper() not in ("N.C.", "N.C") else None
        label = tidy(line.strip("():* "))
        is_set_off = line.endswith(":") or not self._sections[-1].lines
        return label if is_set_off and "[" not in label and self._is_heading(label) else None

    def _is_heading(self, text: str) -> bool:
        """Chorus: softly is a remark."""
        name = section_name(text.replace(":", " "))
        return name.is_usual or name.kind in self._marked_kinds

    def _put_words(self, number: int, written: str) -> None:
        if "[" in _BRACKETS.sub("", written):
            self.slips.note(number, "a chord's [ has no ]")
        if self._chords_above and not _BRACKETS.search(written):
            chords, self._chords_above = _under(self._chords_above, written), ""
        else:
            self._put_chords_alone()
            first, *others = _BRACKETS.split(written.strip())
            named = zip(others[::2], others[1::2], strict=True)
            chords = (("", first), *((chord.strip(), text) for chord, text in named))
        self._put(chords)

    def _put_chords_alone(self) -> None:
        if self._chords_above:
            self._put(tuple((each, " ") for each in self._chords_above.split()))
        self._chords_above = ""

    def _put(self, chords: Chords) -> None:
        chords = tuple((name, re.sub(r"\s+", " ", it)) for name, it in chords if name or it.strip())
        text = tidy("".join(text for _, text in chords))
        has_chords = any(name for name, _ in chords)
        self._sections[-1].lines.append(Line(None, text, chords=chords if has_chords else ()))


def _under(row: str, words: str) -> Chords:
    """Each chord goes with the text from its column to the next one's."""
    found = list(re.finditer(r"\S+", row))
    columns = [0, *(each.start() for each in found), max(len(words), len(row))]
    names = ["", *(each[0] for each in found)]
    return tuple(zip(names, (words[a:b] for a, b in pairwise(columns)), strict=True))


def _joined(found: list[Section]) -> list[Section]:
    """Gives each paragraph its section, and fills a heading that only says to sing one again."""
    has_headed_verses = any(
        it.label and (it.name.kind == VERSE or not it.name.is_usual) for it in found
    )
    sections, waiting = list[Section](), list[Line]()
    for each in found:
        if not each.label and has_headed_verses and sections:
            sections[-1].lines += each.lines
        elif not each.label and (has_headed_verses or not each.is_sung):
            waiting += each.lines  # a remark or a title, before the section that it is for
        else:
            each.lines, waiting = waiting + each.lines, []
            sections.append(each)
    if waiting:
        sections = sections or [Section("", SectionName(VERSE))]
        sections[-1].lines += waiting
    sung, count = dict[SectionName, list[Line]](), 0
    for each in sections:
        if each.is_sung:
            sung[each.name] = sung[SectionName(each.name.kind)] = each.lines
        elif not any(line.chords for line in each.lines):
            each.lines = each.lines + (
                sung.get(each.name) or sung.get(SectionName(each.name.kind), [])
            )
        check_limit(count := count + len(each.lines), MOST_LINES, "lines of lyrics")
    return sections


def _in_key(line: Line, semitones: int, key: str) -> Line:
    """What follows a * in brackets is a remark, however like a chord it looks."""
    chords = (
        (name[1:] if name.startswith("*") else transposed(name, semitones, key), text)
        for name, text in line.chords
    )
    return line._replace(chords=tuple(chords))
