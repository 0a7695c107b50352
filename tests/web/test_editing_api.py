"""The editor's routes, with a real console and a real daemon."""

import http.client
import json
import os
import socket
from urllib.parse import quote

import pytest

from sequencer.model import osc
from sequencer.web.token import page_token
from tests.daemon.served import served
from tests.editing.shows import SONG, contents, insert, make_show, move, remove, set_
from tests.rig.programs import wait_until
from tests.udp import free_port
from tests.web.rig import console_for

TOKEN = "the opérator's token"


class Api:
    def __init__(self, console, root):
        self.console, self.root = console, root
        self.headers = {"Authorization": f"Bearer {quote(TOKEN)}"}

    def __call__(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.console.port, timeout=120)
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        headers = self.headers if headers is None else headers
        try:
            connection.request(method, f"/edit/api/{path}", data, headers)
            response = connection.getresponse()
            text, is_json = response.read(), "json" in response.getheader("content-type", "")
        finally:
            connection.close()
        return response.status, json.loads(text) if is_json else text

    def edit(self, name, *operations, **more):
        edits = [{"file": name, "operations": operations, **more}]
        return self("POST", "edit", {"label": "Try", "edits": edits})

    def begin_upload(self, path, size):
        """Return a connection on which the body is still to be sent."""
        connection = socket.create_connection(("127.0.0.1", self.console.port))
        head = f"PUT /edit/api/upload/{path} HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        head += f"Authorization: Bearer {quote(TOKEN)}\r\nContent-Length: {size}\r\n\r\n"
        connection.sendall(head.encode())
        return connection

    def drafts(self):
        return list((self.root / ".tsq-edit" / "drafts").glob("*"))


@pytest.fixture(scope="module")
def running(installed, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("editing"), free_port()
    settings = make_show(folder / "show")
    (token := folder / "show" / "key.txt").write_text(TOKEN, encoding="utf-8")
    left_by_a_crash = folder / "show" / ".tsq-edit" / "drafts" / "half"
    left_by_a_crash.parent.mkdir(parents=True)
    left_by_a_crash.touch()
    library = settings.with_name("songs")
    flags = "--edit", "--config", settings, "--token-file", token
    environment = os.environ | {"STATE_DIRECTORY": str(folder), "RUNTIME_DIRECTORY": str(folder)}
    with (
        console_for(port, installed, folder, *flags) as console,
        served(
            folder, "--config", settings, "--library", library, port=port, env=environment
        ) as daemon,
    ):
        yield Api(console, settings.parent), daemon


@pytest.fixture
def api(running):
    """Whatever a test has done is undone, and must leave the files as they were."""
    api, _ = running
    before = contents(api.root)
    yield api
    while api("GET", "show")[1]["undo"]:
        assert api("POST", "undo")[0] == 200
    assert contents(api.root) == before
    assert api.drafts() == []


@pytest.fixture
def numbers(running):
    """Call it for the cues that the daemon has."""
    _, daemon = running

    def ask():
        daemon.send("/tsq/setlist")
        reply = osc.decode(daemon.console.receive())
        return [cue["number"] for cue in json.loads(reply.arguments[0])["cues"]]

    return ask


def test_the_show_is_told_without_who_may_connect(api):
    status, show = api("GET", "show")
    assert (status, show["library"], show["playing"]) == (200, "songs", "setlist.toml")
    assert show["settings"]["values"]["control"] == {"go_guard_ms": 0}
    assert "key.txt" not in json.dumps(show)
    sheet = next(each for each in show["files"] if each["kind"] == "sheet")
    assert (sheet["in_library"], sheet["problem"]) == ("Ballad/lights.csv", None)
    assert api("GET", f"show?since={show['revision']}")[0] == 204
    control = next(key for key in api("GET", "keys")[1]["settings"] if key["name"] == "control")
    assert {"allow", "listen"}.isdisjoint(key["name"] for key in control["kind"]["keys"])


def test_an_edit_and_its_undo_reach_the_daemon(api, numbers):
    status, done = api.edit("setlist.toml", move("cues", 2, to=0), set_("cues", 1, "skip", to=True))
    assert (status, done["reloaded"], done["show"]["undo"]) == (200, True, "Try")
    assert numbers() == ["3", "2"]
    assert api("POST", "undo", {"label": "Another"})[0] == 409
    assert api("POST", "undo", {"label": "Try"})[0] == 200
    assert numbers() == ["1", "2", "3"]


def test_a_warning_is_passed_on_only_when_it_is_new(api):
    def warned_of(name, operation):
        notes = api.edit(name, operation)[1]["notes"]
        return [each.partition(":")[0] for each in notes if "no MIDI output" in each]

    # Each of these makes the daemon read every cue again, and warn of it.
    warned_of("tsq.toml", set_("outputs", "desk", "latency_ms", to=10))
    assert warned_of("tsq.toml", set_("outputs", "desk", "latency_ms", to=20)) == []
    new_cue = insert("cues", 3, value={"file": "spare.mid"})
    assert warned_of("setlist.toml", new_cue) == ["spare.mid"]


def test_another_list_is_made_filled_and_chosen(api, numbers):
    assert api.edit("Sunday.toml", base=None)[0] == 200
    assert api.edit("tsq.toml", set_("set_list", to="Sunday.toml"))[0] == 200
    assert numbers() == []
    assert api.edit("Sunday.toml", insert("cues", 0, value={"folder": "Ballad"}))[0] == 200
    assert numbers() == ["1"]


def test_a_mistake_comes_with_its_field_and_a_conflict_with_the_show(api):
    base = api("GET", "show")[1]["set_lists"][0]["revision"]
    status, answer = api.edit("setlist.toml", set_("cues", 1, "bpm", to=5000))
    assert (status, answer["file"], answer["field"]) == (422, "setlist.toml", ["cues", 1, "bpm"])
    assert api.edit("setlist.toml", remove("cues", 0), base=base)[0] == 200
    status, answer = api.edit("setlist.toml", set_("cues", 0, "name", to="Late"), base=base)
    assert (status, len(answer["show"]["set_lists"][0]["values"]["cues"])) == (409, 2)


def test_what_the_daemon_refuses_is_taken_back(api):
    """This one was given --library, which the editor cannot know."""
    before = contents(api.root)
    settings = [set_("library", to="songs/Ballad"), set_("set_list", to="Solo.toml")]
    edits = [
        {"file": "tsq.toml", "operations": settings},
        {"file": "Solo.toml", "operations": [insert("cues", 0, value={"file": "keys.mid"})]},
    ]
    status, answer = api("POST", "edit", {"edits": edits})
    assert (status, contents(api.root)) == (422, before)
    assert "keys.mid" in answer["message"]
    assert api("GET", "show")[1]["undo"] is None


def test_a_folder_arrives_as_a_whole_and_says_what_cannot_be_played(api):
    files = {"songs/Día 2/keys.mid": SONG.read_bytes(), "songs/Día 2/bass.wav": b"x" * 3_000_000}
    for name, data in files.items():
        assert api("PUT", f"upload/batch0001/{quote(name)}", data) == (200, {})
    assert not (api.root / "songs" / "Día 2").exists()
    status, done = api("POST", "upload/batch0001")
    assert (status, done["show"]["undo"]) == (200, "Upload Día 2")
    assert [bool(each["problem"]) for each in done["files"]] == [False, True]
    assert contents(api.root).items() >= files.items()


def test_a_broken_upload_leaves_nothing(api):
    assert api("PUT", "upload/batch0002/songs/New/a.mid", SONG.read_bytes())[0] == 200
    with api.begin_upload("batch0002/songs/New/b.wav", 9_000_000) as connection:
        connection.sendall(bytes(2_000_000))
        wait_until(lambda: len(api.drafts()) == 2, "the second draft")
    wait_until(lambda: len(api.drafts()) == 1, "it to go")
    assert api("POST", "upload/batch0002")[0] == 409
    assert api("PUT", "upload/batch0002/songs/New/c.mid", b"the rest")[0] == 409
    assert not (api.root / "songs" / "New").exists()


@pytest.mark.parametrize("name", ["tsq.toml", "key.txt", "songs/%2E%2E/%2E%2E/x", ".tsq-edit/x"])
def test_an_upload_cannot_go_just_anywhere(api, name):
    assert api("PUT", f"upload/batch0003/{name}", bytes(500_000))[0] == 403


@pytest.mark.parametrize(
    ("body", "status"),
    [(b"{", 400), (b'{"edits": 3}', 400), (b'{"label": "\xff"}', 400), (b"[" * 100_000, 400)],
    ids=["cut", "type", "bytes", "deep"],
)
def test_nonsense_is_refused(api, body, status):
    assert api("POST", "edit", body)[0] == status


def test_only_the_operator_on_this_site_may_use_any_route(api):
    calls = [("GET", "show"), ("GET", "keys"), ("GET", "view/x"), ("PUT", "upload/batch0004/x.mid")]
    calls += [("POST", it) for it in ("edit", "undo", "redo", "remove", "restore", "discard")]
    calls += [("POST", "upload/batch0004"), ("DELETE", "upload/batch0004")]
    elsewhere = api.headers | {"Origin": "http://other.example"}
    for method, path in calls:
        assert api(method, path, headers={})[0] == 401
        assert api(method, path, headers=elsewhere)[0] == 403
    assert (
        api("GET", "show", headers={"Authorization": f"Bearer {page_token(TOKEN, 'stage')}"})[0]
        == 401
    )


def test_without_the_flag_there_is_no_editor(console):
    api = Api(console, None)
    assert api("GET", "show")[0] == 404
    assert api("PUT", "upload/batch0005/x.mid", b"x")[0] == 405
