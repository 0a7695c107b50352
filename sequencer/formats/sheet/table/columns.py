"""Makes whole messages of a row's cells, and warns of each cell that goes into none."""

import re
from collections import Counter
from collections.abc import Iterator

from sequencer.formats.sheet.report import Report, shown
from sequencer.formats.sheet.table.header import VERB_ROLES, Header, Role
from sequencer.formats.sheet.table.text import cell_of, trimmed
from sequencer.formats.sheet.verbs.midi import CHANNEL_MESSAGES, NOTE_NAME
from sequencer.formats.sheet.vocabulary import VERBS, slip_in_send, verb_and_rest, with_own_verb
from sequencer.formats.sheet.words import quoted, unformatted, whole_number

_PARTS = (Role.VALUE, Role.VELOCITY, Role.LENGTH, Role.CHANNEL)
_MEANT_TO_BE_SENT = (Role.SEND, *VERB_ROLES, *_PARTS, Role.UNREAD)
_MIDI_VERBS = ("note", *CHANNEL_MESSAGES)
_NUMBER = re.compile(r"[+\u2212-]?(?:\d++[.,]?\d*+|\.\d++) ?%?")
_DECIMAL_COMMA = re.compile(r"(?!-?[1-9]\d{0,2},\d{3}$)[+\u2212-]?\d+,\d+")
_BARE_ADDRESS = re.compile(r"(?:osc )?/\S+", re.I)
_NAMED_VALUE = re.compile(r"\s(?:for|ch|channel|list|path|time|device|format)\s", re.I)
_UNQUOTED_TEXT = re.compile(r"[^\W\d](?=\S*+\s)[^\"':\n\u00ab\u00bb\u2018-\u201e]*+")
_PLURAL = re.compile("values|args|arguments")
_MESSAGE = re.compile(r"(?:osc |fade )?/[a-z]|(?:msc|mmc|sysex) \w", re.I)
_MOST_TRACKS_UNQUESTIONED = 16


class Columns:
    """Give it the rows, and then `conclude`: a column is warned of once, at its first row."""

    def __init__(self, header: Header, separator: str, report: Report) -> None:
        self._header = header
        self._separator = separator
        self._report = report
        self._send = header.columns[Role.SEND]
        self._track = header.columns.get(Role.TRACK)
        read = {header.columns[Role.AT], self._track, self._send if header.is_plain else None}
        self._others = [index for index in range(len(header.roles)) if index not in read]
        self._first_unsent: dict[int, tuple[int, str]] = {}
        self._unsent: Counter[int] = Counter()
        self._tracks: set[str] = set()
        self._odd_tracks: dict[str, tuple[int, str]] = {}

    def messages(self, number: int, record: list[str]) -> list[tuple[int, str]]:
        """Each with its column. A row that sends nothing has one, which is empty."""
        cells = {
            index: cell
            for index in self._others
            if index < len(record) and (cell := trimmed(record[index]))
        }
        if self._header.is_plain:
            found = [(self._send, trimmed(cell_of(record, self._send)))]
        else:
            found = self._composed(cells) or [(self._send, "")]
        send = found[0][1]
        for index, cell in cells.items():
            if self._looks_meant(self._header.roles[index], cell, send):
                self._first_unsent.setdefault(index, (number, cell))
                self._unsent[index] += 1
        if track := cell_of(record, self._track):
            self._note_track(number, track, send)
        return found

    def conclude(self) -> None:
        for index, (number, cell) in self._first_unsent.items():
            more = self._unsent[index] - 1
            what = f"{shown(cell)} and {more:,} more below it are" if more else f"{shown(cell)} is"
            self._report.explain(number, index, f"{what} not sent; {self._advice(index)}")
        used = {whole_number(trimmed(track)) for track in self._tracks}
        for track, (number, send) in self._odd_tracks.items():
            if not track.isdecimal() or str(int(track[:9]) - 1) not in used:
                meant = shown(f"{send} {track}")
                cause = (
                    f"{shown(track)} is taken for a track; to send it, write {meant} in one cell"
                )
                self._report.warn(number, Role.TRACK, cause)

    def _composed(self, cells: dict[int, str]) -> list[tuple[int, str]]:
        """Takes the cells that it uses out of `cells`."""
        found, used = [], set[int]()
        heads = list(self._heads(cells))
        for column, head in heads:
            # Beside a MIDI message, an address with its own arguments has no use for a value.
            is_whole = len(heads) > 1 and head.startswith("/") and " " in head
            parts = {} if is_whole else self._parts(head, cells)
            used |= parts.keys()
            found.append((column, self._joined(head, parts)))
        for index in used:
            del cells[index]
        return found

    def _heads(self, cells: dict[int, str]) -> Iterator[tuple[int, str]]:
        """`Note On` in one column and `60` in another start one message."""
        verb_only = None
        for index in self._filled(cells, Role.SEND, Role.VERB):
            text = with_own_verb(cells[index])
            if not verb_only and text.lower() in _MIDI_VERBS:
                verb_only = index, text.lower()
                del cells[index]
            elif self._header.roles[index] is Role.SEND:
                del cells[index]
                yield index, text
        for index in self._filled(cells, *VERB_ROLES):
            cell = cells.pop(index)
            if verb_and_rest(cell)[0] == "set":
                yield index, cell
            else:
                verb = verb_only[1] if verb_only else self._header.roles[index]
                yield index, f"{verb} {whole_number(cell)}"
                verb_only = None
        if verb_only:
            yield verb_only

    def _parts(self, head: str, cells: dict[int, str]) -> dict[int, str]:
        """The cells that this message has a use for, in the order of its words."""
        verb, rest = verb_and_rest(head)
        takes = {
            Role.VALUE: True,
            Role.VELOCITY: verb in ("note", "note-on", "note-off"),
            Role.LENGTH: verb in ("note", "fade"),
            Role.CHANNEL: verb in _MIDI_VERBS or (verb == "fade" and rest.lower()[:2] == "cc"),
        }
        roles = (role for role in _PARTS if takes[role])
        return {index: cells[index] for role in roles for index in self._filled(cells, role)}

    def _joined(self, head: str, parts: dict[int, str]) -> str:
        verb = verb_and_rest(head)[0]
        is_osc = verb == "osc" or verb.startswith("/")
        plain, named = [], []
        for index, cell in parts.items():
            match self._header.roles[index]:
                case Role.CHANNEL:
                    named.append(f"ch {whole_number(cell)}")
                case Role.LENGTH:
                    in_seconds = self._header.counts_seconds(index) and _NUMBER.fullmatch(cell)
                    keyword = "for" if verb == "note" else "over"
                    named.append(f"{keyword} {cell}{'s' if in_seconds else ''}")
                case _ if is_osc:
                    plain.append(self._arguments(index, cell))
                case _:
                    plain.append(whole_number(cell) if verb in _MIDI_VERBS else cell)
        keyword_at = None if is_osc else _NAMED_VALUE.search(head)
        cut = keyword_at.start() if keyword_at else len(head)
        return " ".join(word for word in (head[:cut], *plain, head[cut + 1 :], *named) if word)

    def _arguments(self, index: int, cell: str) -> str:
        """Several words are one text, unless the heading promises several arguments."""
        is_text = _UNQUOTED_TEXT.fullmatch(cell) and not slip_in_send(f"/address {cell}")
        if is_text and not _PLURAL.search(self._header.headings[index]):
            return quoted(cell)
        if self._separator != "," and _DECIMAL_COMMA.fullmatch(cell):
            return cell.replace(",", ".")
        return cell if " " in cell or "," in cell else unformatted(cell)

    def _filled(self, cells: dict[int, str], *roles: Role) -> list[int]:
        return [index for index in cells if self._header.roles[index] in roles]

    def _looks_meant(self, role: Role, cell: str, send: str) -> bool:
        if role is Role.LABEL:
            return False
        is_number = bool(_NUMBER.fullmatch(cell))
        if role is Role.NOTE and self._header.is_plain:  # or it is a remark
            return is_number or bool(NOTE_NAME.fullmatch(cell))
        if role in _MEANT_TO_BE_SENT:
            return True
        if is_number and _BARE_ADDRESS.fullmatch(send):
            return True
        if role is Role.COMMENT:
            return bool(_MESSAGE.match(cell)) and not send
        if not self._header.is_plain and (is_number or NOTE_NAME.fullmatch(cell)):
            return True
        verb, rest = verb_and_rest(with_own_verb(cell))
        return bool(_MESSAGE.match(cell)) or (verb in VERBS and rest[:1].isdecimal())

    def _note_track(self, number: int, cell: str, send: str) -> None:
        """A value typed after a comma lands in the next column."""
        self._tracks.add(cell)
        if " " in send.removeprefix("osc ") or not _BARE_ADDRESS.fullmatch(send):
            return
        track = whole_number(trimmed(cell))
        is_usual = track.isdecimal() and int(track[:9]) <= _MOST_TRACKS_UNQUESTIONED
        if _NUMBER.fullmatch(track) and not is_usual:
            self._odd_tracks.setdefault(track, (number, send))

    def _advice(self, index: int) -> str:
        role = self._header.roles[index]
        if self._header.is_plain and role in (Role.SEND, *VERB_ROLES, *_PARTS):
            return "write it in `send`, or rename `at` to `time`, and this column is read too"
        if role in _PARTS:
            return f"the message in this row has no {role}"
        return "write it into the message, or if it is a remark, name the column `label`"
