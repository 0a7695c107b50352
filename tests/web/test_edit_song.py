"""The song's screen, used in a browser and judged by the files and the running show."""

import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.audio.card import tone, write
from tests.rig.programs import wait_until
from tests.shows import end, note, written
from tests.udp import UdpPeer
from tests.web.editor import SIZES, editor, shared_editor  # noqa: F401
from tests.web.pages import tab_to

# ruff: noqa: F811

# With no guard against a second GO, the daemon hides no fault of the page's.
RIG = """[control]
go_guard_ms = 0
[outputs.synth]
midi = "USB MIDI"
[outputs.stage]
sacn = "NODE"
[fixtures]
left = { at = "1/1", channels = ["red", "green", "blue"] }
right = { at = "1/4", channels = ["red", "green", "blue"] }
[groups]
wash = ["left", "right"]
"""
STEMS = '[[cues]]\nnumber = 1\nfolder = "Hey"\n'
IN_BARS = STEMS + 'bpm = 120\nsections = "Intro 2, Verse 2, Chorus 2, Verse 2"\n'  # 2 s a bar
MIDI = "".join(f'[[cues]]\nnumber = {n}\nfile = "long.tsq1"\n' for n in (1, 2, 3))
SECTIONS, SOUND, LIGHTS = 42, 75, -110  # how far down each lane is, or how far up


class Screen:
    def __init__(self, editor, node):
        self.editor, self.page, self._node = editor, editor.page, node
        self.timeline = self.page.get_by_role("slider", name="Timeline")
        self.tap = editor.tap

    def open(self, cues, *rows, size="laptop"):
        folder = self.editor.folder
        shutil.rmtree(folder / "Hey", ignore_errors=True)
        (folder / "Hey").mkdir()
        sound = tone(16, rate=8000)
        sound[:4000] = 0
        write(folder / "Hey/Bass.wav", sound, rate=8000)
        written(folder / "long.tsq1", [note(0, 100, 60), end(600_000)])
        if rows:
            self.editor.write("Hey/cues.csv", "\n".join(["at,send", *rows, ""]))
        self.editor.start_afresh(RIG.replace("NODE", self._node.address), cues)
        self.editor.open("song/1", size)
        self.settle()

    def settle(self):
        expect(self.page.locator(".song-screen")).to_have_attribute("data-state", "current")

    def point(self, seconds, down):
        self.page.evaluate("document.querySelector('.song-work').scrollTo(0, 0)")
        start, length = self.span()
        box = self.timeline.bounding_box()
        x = box["x"] + (seconds - start) / length * box["width"]
        return x, box["y"] + down % box["height"]

    def span(self):
        """As it is drawn in the next frame."""
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        expect(self.timeline).to_have_attribute("data-length", re.compile("."))
        return [float(self.timeline.get_attribute(f"data-{key}")) for key in ("start", "length")]

    def type(self, label, text):
        field = self.page.locator(".song-inspector").get_by_label(label, exact=True)
        field.fill(text)
        field.press("Enter")
        return field

    def touch(self, *moments):
        """Each moment is where the fingers are."""
        touches = self.page.context.new_cdp_session(self.page)
        for at, fingers in enumerate([*moments, []]):
            kind = "touchStart" if not at else "touchMove" if fingers else "touchEnd"
            points = [{"x": x, "y": y} for x, y in fingers]
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def drag(self, start, end, down):
        self.touch(*([self.point(at, down)] for at in (start, (start + end) / 2, end)))

    def expect_rows(self, *rows, sheet="Hey/cues.csv"):
        self.settle()
        lines = (self.editor.folder / sheet).read_text("utf-8-sig").splitlines()
        assert [line.removesuffix(",") for line in lines[1:]] == list(rows)

    def expect_keys(self, **keys):
        self.settle()
        assert self.editor.read()["cues"][0].items() >= keys.items()

    def expect_lamps(self, *colours):
        for at, colour in enumerate(colours):
            expect(self.page.locator(".song-lamps:not(.stale) .cell").nth(at)).to_have_css(
                "color", colour
            )


@pytest.fixture
def song(editor):
    editor.page.emulate_media(reduced_motion="reduce")  # so that a point stays where it was found
    with UdpPeer() as node:
        yield Screen(editor, node)


@pytest.mark.parametrize("size", SIZES)
def test_stems_get_their_bars_sections_and_an_effect_with_every_tap_doubled(song, size):
    song.open(STEMS, size=size)
    song.editor.check_layout()
    song.type("Beats a minute", "120")
    song.expect_keys(bpm=120)
    song.tap("At the first sound", twice=True)
    song.expect_keys(first_beat=0.5)
    song.tap("Close")
    song.page.mouse.dblclick(*song.point(8.6, SOUND))
    song.tap("Add a section", twice=True)
    song.tap("Chorus", twice=True)
    song.expect_keys(sections="Intro 4, Chorus 4")
    song.tap("Add a light cue", twice=True)
    for choice in ("Effect", "Pulse", "red"):
        song.tap(choice, twice=True)
    song.expect_rows("bar:5,effect pulse wash red every 1 beat for 4 bars")
    song.editor.check_layout()
    with song.editor.offline():
        song.tap("Add a light cue", twice=True)
        expect(song.page.locator("#notice")).to_contain_text("no connection")
    song.tap("Dismiss")
    song.tap("Remove", twice=True)
    song.expect_rows()


def test_the_keyboard_alone_places_moves_and_removes_a_cue_and_starts_nothing(song):
    song.open(IN_BARS, "bar:1,dmx wash blue", "bar:3,dmx left red")
    press = song.page.keyboard.press

    tab_to(song.timeline)
    for key in ("PageDown", "PageDown", "ArrowRight", "Space"):
        press(key)
    song.expect_lamps("rgb(235, 0, 0)", "rgb(0, 0, 235)")
    tab_to(song.editor.button("Add a MIDI cue"))
    press("Enter")
    tab_to(song.page.get_by_label("Program, from 0"))
    song.page.keyboard.type("12\n")
    tab_to(song.editor.button("Add"), "Shift+Tab")
    press("Enter")
    expect(song.timeline).to_be_focused()
    press("Shift+ArrowRight")
    song.expect_rows("bar:1,dmx wash blue", "bar:3,dmx left red", "bar:3.3,program 12")
    for key in ("ArrowUp", "Delete", "Delete", "Space"):
        press(key)
    song.expect_rows("bar:1,dmx wash blue", "bar:3.3,program 12")
    song.expect_lamps("rgb(0, 0, 235)")
    assert song.editor.daemon.status()["state"] == "stopped"


def test_a_finger_scrolls_and_zooms_and_moves_only_what_is_chosen(song):
    song.open(IN_BARS, "marker:Chorus,dmx wash red", size="tablet")
    whole = song.span()[1]
    song.touch(*([song.point(9 - apart, SOUND), song.point(9 + apart, SOUND)] for apart in (3, 4)))
    wait_until(lambda: song.span()[1] < whole * 0.8, "the zoom")
    start = song.span()[0]
    song.drag(8.2, 9.2, LIGHTS)
    wait_until(lambda: song.span()[0] < start - 0.5, "the scroll")
    song.expect_rows("marker:Chorus,dmx wash red")
    song.page.touchscreen.tap(*song.point(8.2, LIGHTS))
    song.drag(8.2, 9.7, LIGHTS)
    song.expect_rows("marker:Chorus+3b,dmx wash red")
    song.page.touchscreen.tap(*song.point(8.5, SECTIONS))
    song.drag(8, 10.2, SECTIONS)
    song.expect_keys(sections="Intro 2, Verse 3, Chorus 1, Verse 2")


def test_rows_follow_a_renamed_section_in_the_same_step_of_undo(song):
    rows = "marker:Verse+1b,/first", "marker:Verse#2,/second", "each:Verse,/both"
    song.open(IN_BARS, *rows)
    song.page.mouse.click(*song.point(4.5, SECTIONS))
    song.type("Name", "Solo")
    song.expect_rows("marker:Solo+1b,/first", "marker:Verse,/second", "each:Verse,/both")
    song.tap("Remove")
    song.expect_rows("bar:3+1b,/first", "marker:Verse,/second", "each:Verse,/both")
    song.expect_keys(sections="Intro 4, Chorus 2, Verse 2")
    for rows_then in ("marker:Solo", "marker:Verse#2"):
        song.page.keyboard.press("Control+z")
        wait_until(lambda: rows_then in (song.editor.folder / "Hey/cues.csv").read_text(), "undo")  # noqa: B023
        song.editor.settle()
    song.expect_rows(*rows)
    assert (song.editor.folder / "setlist.toml").read_text() == IN_BARS


def test_a_mistake_or_a_lost_connection_is_told_at_the_field_and_keeps_the_typing(song):
    song.open(IN_BARS, "bar:2,dmx wash red", size="phone")
    song.tap(song.page.get_by_role("listbox").get_by_text("dmx wash red"))
    field = song.type("Sends", "dmx wahs blue")
    wrong = song.page.locator(".field.wrong")
    expect(wrong).to_contain_text("no fixture or group 'wahs'")
    song.expect_rows("bar:2,dmx wash red")
    expect(field).to_have_value("dmx wahs blue")
    with song.editor.offline():
        song.type("Sends", "dmx wash blue")
        expect(wrong).to_contain_text("no connection")
        expect(song.page.locator(".song-screen")).to_have_attribute("data-state", "stale")
        expect(song.page.locator(".song-lamps.stale")).to_be_visible()
    song.expect_rows("bar:2,dmx wash red")
    song.tap("Try again")
    song.expect_rows("bar:2,dmx wash blue")
    song.expect_lamps("rgb(0, 0, 235)")


def test_a_song_that_is_one_file_gets_a_sheet_at_its_first_cue(song):
    song.open(MIDI)
    song.tap("Add a light cue")
    song.expect_rows("bar:1,dmx wash full", sheet="long cues.csv")
    song.expect_keys(file=["long.tsq1", "long cues.csv"])


def test_a_workbook_says_that_it_is_read_only_and_new_cues_go_beside_it(song):
    book = openpyxl.Workbook()
    book.active.append(["at", "send"])
    book.active.append(["bar:2", "dmx left red"])
    book.save(song.editor.folder / "desk.xlsx")
    song.open(STEMS + 'bpm = 120\nfile = "desk.xlsx"\n')
    song.tap(song.page.get_by_role("listbox").get_by_text("dmx left red"))
    expect(song.page.locator(".song-inspector")).to_contain_text("workbook, which is read-only")
    expect(song.editor.button("Remove")).to_have_count(0)
    song.tap("Add a light cue")
    song.expect_rows("bar:2,dmx wash full")


def test_listening_starts_at_the_cursor_keeps_the_standby_and_never_cuts_the_show(song):
    song.open(MIDI)
    daemon, listen = song.editor.daemon, song.page.locator(".song-listen")
    daemon.send("/tsq/cue", 3)
    expect(song.page.locator("#next")).to_contain_text("3")
    song.page.mouse.click(*song.point(60, SOUND))
    song.tap(listen, twice=True)
    expect(listen).to_have_text("Stop")
    status = daemon.status()
    assert (status["state"], status["cue"]["number"]) == ("playing", "1")
    assert status["position"] >= 60
    assert (status["standby"]["number"], status["standby_start"]) == ("3", None)
    song.tap(listen)
    wait_until(lambda: daemon.status()["state"] == "stopped", "the stop")

    daemon.send("/tsq/cue/1/go")  # the same song, but now it is the show
    expect(listen).to_have_attribute("aria-disabled", "true")
    listen.press("Enter")
    expect(song.page.locator("#notice")).to_contain_text("listening would cut it")
    song.page.get_by_role("link", name="Files").click()
    expect(song.timeline).to_have_count(0)
    status = daemon.status()
    assert (status["state"], status["position"] < 60) == ("playing", True)
