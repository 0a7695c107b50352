"""Gives a chart's sections the times of the song's markers."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from sequencer.formats.lyrics.chordpro import Chart, Section
from sequencer.formats.lyrics.lines import Line, Lyrics, check_count
from sequencer.formats.lyrics.section_names import SectionName, section_name
from sequencer.model.position import Landmark

_MOST_NAMED = 5


def tie(chart: Chart, markers: Sequence[Landmark]) -> Lyrics:
    """All lines of a section share its time. With no section found, no line has one."""
    by_kind: dict[str, list[Section]] = {}
    for each in chart.sections:
        by_kind.setdefault(each.name.kind, []).append(each)
    lines, passed, used = list[Line](), Counter[SectionName](), set[int]()
    for time_ns, together in groupby(markers, key=lambda marker: marker.time_ns):
        names = {section_name(each.name): each.name for each in together}
        name = next((each for each in names if each.kind in by_kind), None)
        if name:
            section = _chosen(by_kind[name.kind], name, passed)
            lines += [it._replace(time_ns=time_ns, section=names[name]) for it in section.lines]
            used.add(id(section))
        if lines and lines[-1].time_ns != time_ns and (lines[-1].text or lines[-1].chords):
            lines.append(Line(time_ns, ""))
        check_count(lines)
    if not used:
        lines = [it._replace(section=each.label) for each in chart.sections for it in each.lines]
    shown = {tuple(each.lines) for each in chart.sections if id(each) in used}
    missed = [each for each in chart.sections if each.is_sung and tuple(each.lines) not in shown]
    if not (markers and missed):
        return Lyrics(tuple(lines), chart.warnings)
    listed = ", ".join(repr(_called(each)[:40]) for each in missed[:_MOST_NAMED])
    outcome = "which will not be shown" if used else "so the chart is shown whole"
    return Lyrics(tuple(lines), (*chart.warnings, f"no marker begins {listed}, {outcome}"))


def _chosen(kindred: list[Section], name: SectionName, passed: Counter[SectionName]) -> Section:
    """The one with the marker's number. Or else they take turns, and the last is repeated."""
    kind = SectionName(name.kind)
    passed.update({name, kind})
    if name.number is None:
        return kindred[min(passed[kind], len(kindred)) - 1]
    if same := [each for each in kindred if each.name == name]:
        return same[min(passed[name], len(same)) - 1]
    return kindred[min(max(name.number, 1), len(kindred)) - 1]


def _called(section: Section) -> str:
    return section.label or next(line.text for line in section.lines if line.text)
