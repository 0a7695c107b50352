"""The editor's screens, used in a browser and judged by the files and the running show."""

import shutil

import pytest
from playwright.sync_api import expect

from tests.audio.card import tone, write
from tests.rig.programs import wait_until
from tests.shows import end, note, written
from tests.web.editor import SIZES, editor, shared_editor  # noqa: F401
from tests.web.pages import centre, visit

# ruff: noqa: F811

NAMES = ("Overture", "<b>Harbour</b>", "Encore")
CUES = "".join(
    f'# About cue {n}\n[[cues]]\nnumber = {n}\nname = "{name}"\nfile = "long.tsq1"\n\n'
    for n, name in enumerate(NAMES, 1)
)
SYNTH = '[outputs.synth]\nmidi = "USB MIDI"\n'
PROFILE = """<FixtureDefinition><Manufacturer>Acme</Manufacturer><Model>Glow 2</Model>
<Channel Name="Dimmer" Preset="IntensityDimmer"/><Channel Name="Red" Preset="IntensityRed"/>
<Mode Name="Small"><Channel Number="0">Dimmer</Channel></Mode>
<Mode Name="Big"><Channel Number="0">Dimmer</Channel><Channel Number="1">Red</Channel></Mode>
</FixtureDefinition>"""

each_size = pytest.mark.parametrize("size", SIZES)


@pytest.fixture
def band(editor):
    """An editor whose show has a synth and three long cues."""
    if not (editor.folder / "long.tsq1").exists():
        written(editor.folder / "long.tsq1", [note(0, 100, 60), end(600_000)])
    editor.start_afresh(SYNTH, CUES)
    return editor


def expect_rows(editor, *numbers):
    expect(editor.page.locator(".cues .number")).to_have_text([str(each) for each in numbers])
    editor.settle()
    assert editor.order() == list(numbers)


def drag_by_finger(page, grip, down):
    x, y = centre(grip)
    touches = page.context.new_cdp_session(page)
    for kind, offset in (("touchStart", 0), ("touchMove", down / 2), ("touchMove", down)):
        points = [{"x": x, "y": y + offset}]
        touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touches.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def drop(page, path):
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    browser = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": kind, "x": 400, "y": 300, "data": data})


def choose_files(editor, button, paths):
    with editor.page.expect_file_chooser() as chooser:
        editor.tap(button)
    chooser.value.set_files(paths)


def test_an_empty_show_leads_to_a_playing_set(editor, tmp_path):
    page = editor.page
    for song in ("01 Wayfarer", "02 Shenandoah"):
        (tmp_path / "gig" / song).mkdir(parents=True)
        for stem in ("bass", "keys"):
            write(tmp_path / "gig" / song / f"{stem}.wav", tone(1))
    (tmp_path / "gig" / ".DS_Store").write_bytes(b"\0")
    written(tmp_path / "gig" / "Walk off.tsq1", [note(0, 100, 77), end(600_000)])
    editor.start_afresh()
    editor.open("")
    expect(page.get_by_role("heading", level=1)).to_have_text("My Show")

    editor.tap(page.get_by_role("button", name="system"), twice=True)
    editor.tap(page.get_by_role("button", name="USB MIDI"))
    for name in ("card", "synth"):
        expect(editor.button(f"Test {name}")).to_be_visible()
    wait_until(lambda: all(each["connected"] for each in editor.daemon.status()["outputs"]), "both")
    heard = len(editor.synth.messages)
    editor.tap("Test synth")
    editor.synth.wait_for(lambda got: any(each[0] == 0x90 for each in got[heard:]))
    assert set(editor.read("tsq.toml")["outputs"]) == {"card", "synth"}
    assert editor.read("tsq.toml")["outputs"]["card"]["limiter"]

    drop(page, tmp_path / "gig")
    expect(page.locator("#notice")).to_contain_text(
        "Uploaded 5 files. Added 3 cues.", timeout=60_000
    )
    assert editor.read()["cues"] == [
        {"number": 1, "folder": "gig/01 Wayfarer", "name": "Wayfarer"},
        {"number": 2, "folder": "gig/02 Shenandoah", "name": "Shenandoah"},
        {"number": 3, "file": "gig/Walk off.tsq1", "name": "Walk off"},
    ]
    editor.tap(page.get_by_role("button", name="Add an in-ear mix"))
    editor.tap("Split left and right")
    expect(page.locator(".side")).to_have_count(0)
    assert editor.read("tsq.toml")["mixes"]["ears"]["levels"]["click"] == 0
    assert editor.daemon.status()["click"]
    editor.tap(no_node := page.get_by_role("button", name="No node yet"))
    expect(no_node).to_have_attribute("aria-pressed", "true")
    assert editor.read("tsq.toml")["outputs"]["lights"] == {"sacn": "none"}

    editor.tap(page.get_by_role("link", name="Rig"))
    editor.tap("ears")
    editor.submit("Remove")
    assert not editor.daemon.status()["click"]
    editor.write("tsq.toml", (editor.folder / "tsq.toml").read_text() + "[mixes.x]\nchannels = 3\n")
    expect(editor.button("x")).to_contain_text("The card has only 2 outputs")
    editor.tap(page.get_by_role("link", name="Setup"))
    editor.tap("Play it on the console", twice=True)
    expect(page.locator("#go")).to_be_enabled()
    editor.tap(page.get_by_role("button", name="3 Walk off"))
    expect(page.locator("#standby-name")).to_have_text("Walk off")
    editor.tap("GO")
    editor.synth.wait_for(lambda got: any(each[:2] == bytes([0x90, 77]) for each in got))


@each_size
def test_the_first_run_at_each_size(editor, size):
    editor.start_afresh()
    editor.open("start", size)
    editor.button("Type an address").press("Enter")
    editor.field("Address").fill(editor.node.address)
    editor.check_layout()
    with editor.offline():
        editor.page.keyboard.press("Enter")
        expect(editor.page.locator(".side > footer")).to_contain_text("no connection")
    editor.submit("Add", twice=True)
    assert editor.read("tsq.toml")["outputs"] == {"lights": {"sacn": editor.node.address}}
    editor.check_layout()


def test_the_keyboard_alone_sets_up_a_show_and_adds_a_song(editor, tmp_path):
    page = editor.page
    written(tmp_path / "Typed.tsq1", [note(0, 100, 60)])
    editor.start_afresh()
    editor.open("start")
    editor.key(port := page.get_by_role("button", name="USB MIDI"), "Space")
    expect(port).to_have_attribute("aria-pressed", "true")
    expect(port).to_be_focused()
    editor.key("Type an address")
    editor.type("Address", editor.node.address)
    expect(editor.button("Type an address")).to_be_focused()
    with page.expect_file_chooser() as chooser:
        editor.key("Choose files")
    chooser.value.set_files(tmp_path / "Typed.tsq1")
    editor.key(page.get_by_role("link", name="1 cue in the set list"))
    expect_rows(editor, 1)
    assert set(editor.read("tsq.toml")["outputs"]) == {"synth", "lights"}


def test_the_keyboard_alone_orders_the_set_and_keeps_the_files_and_the_rig(band):
    page = band.page
    shutil.copy(band.folder / "long.tsq1", spare := band.folder / "spare.tsq1")
    band.open("set")
    band.key("Move 1 Overture", "End")
    expect_rows(band, 2, 3, 1)
    band.key("1 Overture")
    band.type("Name", "Finale")
    expect(band.button("1 Finale")).to_be_focused()
    band.key("Skip 1 Finale", "Space")
    expect(band.button("Skip 1 Finale")).to_have_attribute("aria-pressed", "true")

    band.key(page.get_by_role("link", name="Files"))
    band.key("More for spare.tsq1")
    band.key("Remove")
    expect(page.locator(".side")).to_have_count(0)
    assert not spare.exists()
    band.key("Bring back spare.tsq1")
    band.key("More for spare.tsq1")
    page.keyboard.press("Escape")
    expect(band.button("More for spare.tsq1")).to_be_focused()

    band.key(page.get_by_role("link", name="Rig"))
    band.key("Add mix")
    band.type("Name", "drums")
    band.key("drums")
    band.key("Remove", "Space")
    expect(band.button("drums")).to_have_count(0)
    assert band.daemon.status()["state"] == "stopped"


def test_the_set_list_shows_the_tempo_that_a_song_has_of_its_own(editor):
    (folder := editor.folder / "Own tempo").mkdir()
    write(folder / "Bass.wav", tone(0.1))
    (folder / "lights.csv").write_text("at,send\nbar:1,tempo 100")
    try:
        editor.start_afresh(SYNTH, 'cues = [{ number = 1, folder = "Own tempo" }]')
        editor.open("set")
        expect(editor.page.locator(".cues .hint")).to_contain_text("100 bpm")
    finally:
        editor.start_afresh()
        shutil.rmtree(folder)


def test_a_phone_reorders_the_set_in_mid_song(band):
    page = band.page
    band.open("set", "phone")
    visit(page, band.url)
    band.tap("GO")
    expect(page.locator("#state")).to_have_text("playing")
    expect(band.button("Edit").get_by_text("hold")).to_be_visible()
    band.button("Edit").hover()
    page.mouse.down()
    expect(page.locator(".cues")).to_be_visible()
    page.mouse.up()
    expect(page.locator(".cues small")).to_have_text(["playing", "standby", ""])

    drag_by_finger(page, band.button("Move 3 Encore"), -66)
    expect_rows(band, 1, 3, 2)
    expect(page.locator("#next")).to_have_text("Next: 3 Encore")
    status = band.daemon.status()
    assert (status["state"], status["cue"]["number"]) == ("playing", "1")

    band.check_layout()
    band.tap("Renumber")
    expect(page.locator(".side li")).to_have_text(["Encore3 becomes 2", f"{NAMES[1]}2 becomes 3"])
    assert band.order() == [1, 3, 2]
    band.tap("Put the numbers in order")
    expect_rows(band, 1, 2, 3)
    expect(page.locator("#next")).to_have_text("Next: 2 Encore")
    expect(band.button("Renumber")).to_be_hidden()

    band.daemon.send("/tsq/go")  # from elsewhere, which locks the editor again
    expect(band.button("Unlock")).to_be_visible()
    band.tap("Skip 1 Overture")
    expect(page.locator("#notice")).to_contain_text("Tap Unlock")
    assert "skip" not in band.read()["cues"][0]


@each_size
def test_the_set_list_at_each_size(band, size):
    page = band.page
    band.open("set", size)
    expect(page.locator(".cues .words > bdi")).to_have_text(list(NAMES))
    band.check_layout()

    band.tap("Skip 3 Encore", twice=True)
    expect(band.button("Skip 3 Encore")).to_have_attribute("aria-pressed", "true")
    band.button("Move 1 Overture").press("ArrowDown")
    expect_rows(band, 2, 1, 3)
    expect(band.button("Move 1 Overture")).to_be_focused()
    assert band.read()["cues"][2]["skip"] is True

    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    band.field("Tempo (bpm)").fill("9000")
    page.keyboard.press("Enter")
    expect(band.field("Tempo (bpm)")).to_have_attribute("aria-invalid", "true")
    expect(band.field("Tempo (bpm)")).to_have_value("9000")
    band.check_layout()
    band.field("Tempo (bpm)").fill("96,5")
    with band.offline():
        page.keyboard.press("Enter")
        page.keyboard.press("Escape")
        expect(page.locator("#notice")).to_contain_text("Save or cancel")
        expect(page.locator("#playing")).to_be_hidden()
    assert "bpm" not in band.read()["cues"][1]
    band.submit(twice=True)
    assert band.read()["cues"][1]["bpm"] == 96.5

    band.tap("Undo", twice=True)
    expect(band.button("Undo")).to_have_attribute("title", "Undo: Move 1 Overture")
    for label in ("Move 1 Overture", "Skip 3 Encore"):
        page.keyboard.press("Control+z")
        expect(page.locator("#notice")).to_contain_text(f"Undone: {label}")
    assert (band.folder / "setlist.toml").read_text() == CUES
    page.keyboard.press("Control+Shift+z")
    expect(band.button("Skip 3 Encore")).to_have_attribute("aria-pressed", "true")
    page.evaluate("document.activeElement.blur()")
    page.keyboard.press("Space")
    assert band.daemon.status()["state"] == "stopped"


def test_a_click_that_the_show_has_on_is_no_alert_until_it_is_off(band):
    band.start_afresh(f"click.on = true\n{SYNTH}", CUES)
    visit(band.page, band.url)
    expect(band.page.locator("#end-click")).to_be_hidden()
    band.daemon.send("/tsq/click", "off")
    band.tap(band.page.get_by_role("button", name="No click"))
    wait_until(lambda: band.daemon.status()["click"], "the click")


def test_a_change_by_hand_keeps_what_is_being_typed(band):
    band.open("set/1")
    band.field("Name").fill("Prelude")
    band.write("setlist.toml", CUES.replace('"Overture"', '"Intro"\ngain = -3'))
    expect(band.field("Gain (dB)")).to_have_value("-3")
    expect(band.page.locator(".field.wrong")).to_contain_text('changed elsewhere, to "Intro"')
    band.submit()
    assert band.read()["cues"][0].items() >= {"name": "Prelude", "gain": -3}.items()


def test_an_order_that_the_daemon_has_not_taken_up_says_so(band):
    band.write("setlist.toml", CUES.replace("number = 2", "number = 2\nskip = true"))
    band.open("set", "phone")
    band.tap("Reload to use")
    expect(band.page.locator(".between .hint")).to_be_visible()
    band.daemon.send("/tsq/go")
    expect(band.page.locator("#next")).to_have_text("Next: 3 Encore")


def test_a_copy_of_the_list_is_changed_aside_and_then_played(band):
    page = band.page
    band.open("set")
    band.tap("Set list")
    band.tap("New list")
    band.field("Name").fill("Friday")
    band.submit("Add")
    band.tap("1 Overture")
    band.submit("Remove", twice=True)
    band.button("Move 2 <b>Harbour</b>").drag_to(band.button("Move 3 Encore"))
    wait_until(lambda: band.order("Friday.toml") == [3, 2], "the move")
    assert band.order() == [1, 2, 3]
    band.tap("Play this list")
    expect(page.locator(".banner")).to_be_hidden()
    assert band.read("tsq.toml")["set_list"] == "Friday.toml"
    assert band.daemon.status()["standby"]["number"] in ("2", "3")


def test_five_hundred_cues_keep_their_rows_through_a_move(band):
    cues = "".join(f'[[cues]]\nnumber = {n}\nsend = "cc 1 1"\n' for n in range(1, 501))
    band.start_afresh(SYNTH, cues)
    band.open("set")
    rows = band.page.locator(".cues > li")
    rows.evaluate_all("rows => rows.forEach(row => row.wasThere = true)")
    rows.first.locator(".grip").press("End")
    expect(rows.last).to_have_attribute("data-key", "1")
    band.settle()
    assert band.order() == [*range(2, 501), 1]
    assert rows.evaluate_all("rows => rows.filter(row => row.wasThere).length") == 500
    expect(rows.last).to_be_in_viewport()


@each_size
def test_the_files_at_each_size(band, size, tmp_path):
    page, kept = band.page, band.folder / size / "take.wav"
    write(tmp_path / "take.wav", tone(0.1))
    write(tmp_path / "better.wav", tone(0.2))
    (tmp_path / "<i>torn.mid").write_bytes(b"MThd")
    band.open("files", size)
    band.button("New folder").press("Enter")
    band.field("Name").fill(size)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(size)

    page.route("**/upload/**", lambda route: route.abort(), times=1)
    choose_files(band, "Upload files", [tmp_path / "take.wav", tmp_path / "<i>torn.mid"])
    expect(page.locator(".upload")).to_contain_text("The connection was lost")
    assert not kept.parent.exists()
    band.check_layout()
    band.tap("Try again", twice=True)
    expect(page.locator("li", has_text="<i>torn.mid").locator(".problem")).not_to_be_empty()
    band.tap("Dismiss")
    with band.offline():
        band.tap("Upload files")
        expect(page.locator("#notice")).to_contain_text("no connection")
    band.tap("Dismiss")

    band.tap("More for take.wav")
    choose_files(band, "Replace…", tmp_path / "better.wav")
    expect(page.locator("#notice")).to_contain_text("Uploaded 1 file.")
    assert kept.read_bytes() == (tmp_path / "better.wav").read_bytes()
    band.tap("More for take.wav")
    band.tap("Remove", twice=True)
    expect(band.button(f"Bring back {size}/take.wav")).to_have_count(2)
    assert not kept.exists()
    page.locator("li", has_text="replaced").get_by_role("button").press("Enter")
    expect(band.button("More for take.wav")).to_be_visible()
    assert kept.read_bytes() == (tmp_path / "take.wav").read_bytes()
    band.check_layout()
    shutil.rmtree(kept.parent)


@each_size
def test_the_rig_at_each_size(band, size):
    page = band.page
    band.start_afresh(f'{SYNTH}[outputs.stage]\nsacn = "{band.node.address}"\n', CUES)
    band.open("rig", size)
    band.button("Add fixture").press("Enter")
    expect(band.field("Address")).to_have_value("1/1")
    band.field("How many").fill("3")
    band.check_layout()
    with band.offline():
        page.keyboard.press("Enter")
        expect(page.locator(".side > footer")).to_contain_text("no connection")
    band.submit("Add", twice=True)
    fixtures = band.read("tsq.toml")["fixtures"]
    assert [each["at"] for each in fixtures.values()] == ["1/1", "1/4", "1/7"]

    band.tap("par2")
    band.field("Name").fill("middle")
    band.field("Address").fill("1/600")
    page.keyboard.press("Enter")
    expect(band.field("Address")).to_have_attribute("aria-invalid", "true")
    band.field("Address").fill("1/20")
    band.submit()
    assert band.read("tsq.toml")["groups"] == {"pars": ["par1", "middle", "par3"]}
    band.tap("Identify middle")
    expect(page.locator("#notice")).to_contain_text("Flashing middle")
    band.check_layout()


def test_a_profile_a_group_a_look_and_a_schedule_are_made_from_pickers(band):
    page = band.page
    (band.folder / "glow.qxf").write_text(PROFILE)
    band.start_afresh(f'{SYNTH}[outputs.stage]\nsacn = "{band.node.address}"\n', CUES)
    band.open("rig")
    band.tap("Add fixture")
    band.field("Profile").fill("glow")
    band.tap(page.locator(".results button").first)
    band.field("Mode").select_option(label="Big (2 channels)")
    band.submit("Add")
    band.tap("Add group")
    band.tap(page.locator(".chip"))
    band.submit("Add")
    band.tap("Add look")
    band.field("Effect").select_option("pulse")
    band.tap("Add this line")
    band.submit("Add")
    band.tap("Add entry")
    band.tap("At a time of day")
    band.field("At").fill("18:00")
    band.field("Commands").fill("cue 2")
    band.tap(page.locator("summary"))
    band.field("Dates").fill("1 jan 2001")
    band.submit("Add")
    assert band.read("tsq.toml").items() >= {
        "fixtures": {"par": {"at": "1/1", "profile": "glow.qxf", "mode": "Big"}},
        "groups": {"wash": ["par"]},
        "looks": {"verse": ["effect pulse wash white full every 1 beat"]},
        "schedule": [{"at": "18:00", "do": "cue 2", "dates": "1 jan 2001"}],
    }.items()  # fmt: skip
