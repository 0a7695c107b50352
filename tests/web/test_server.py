"""`tsq web` as clients other than its own page see it."""

import json
import os
import re
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest
import trio
from wsproto import ConnectionType, WSConnection, events

from sequencer.model.errors import TsqError
from sequencer.web import server, session
from sequencer.web.guard import TokenCheck
from sequencer.web.token import find_token, page_token
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.support import tsq
from tests.udp import free_port
from tests.web.rig import console_for

pytestmark = pytest.mark.slow


def get(console, path, **headers):
    with closing(HTTPConnection("127.0.0.1", console.port, timeout=20)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        response.body = response.read()
        return response


class Socket:
    def __init__(self, console, path="/console", **headers):
        host = headers.pop("Host", f"127.0.0.1:{console.port}")
        headers = {"Origin": f"http://{host}", **headers}
        extra = [(name.encode(), value.encode()) for name, value in headers.items() if value]
        self._tcp = socket.create_connection(("127.0.0.1", console.port), timeout=20)
        self._protocol = WSConnection(ConnectionType.CLIENT)
        self._tcp.sendall(self._protocol.send(events.Request(host, path, extra_headers=extra)))
        self.greeting = self.event()

    def close(self):
        self._tcp.close()

    def send(self, *messages):
        texts = (each if isinstance(each, str) else json.dumps(each) for each in messages)
        self._tcp.sendall(b"".join(self._protocol.send(events.Message(each)) for each in texts))

    def event(self):
        while not (event := next(self._protocol.events(), None)):
            self._protocol.receive_data(self._tcp.recv(1 << 20) or None)
        return event

    def ask(self, message):
        self.send(message)
        parts = [self.event()]
        while not parts[-1].message_finished:
            parts.append(self.event())
        return json.loads("".join(each.data for each in parts))


HELLO, NEXT = {"type": "hello", "token": ""}, {"type": "next"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Host": "rebound.example@127.0.0.1"},
        {"Host": "127.0.0.1:1; script-src *"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(console, headers):
    assert get(console, "/", **headers).status == 403
    with closing(Socket(console, **headers)) as client:
        assert client.greeting.status_code == 403


def test_the_page_is_locked_down_and_only_its_own_files_are_served(console):
    page = get(console, "/", Accept="text/html", Host=f"localhost:{console.port}")
    assert b'id="go"' in page.body
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert get(console, "/static/../app.py").status == 404
    with closing(Socket(console, Origin=None)) as client:
        assert client.greeting.status_code == 403


def test_a_page_lists_its_modules_and_a_browser_may_keep_only_those(console):
    page = get(console, "/stage")
    modules = re.findall(r'"modulepreload" href="(.+?)"', page.body.decode())
    (indirect,) = (each for each in modules if each.endswith("/life.js"))
    assert "immutable" in get(console, indirect).headers["Cache-Control"]
    for changing in (page, get(console, "/static/life.js")):
        assert (changing.status, changing.headers["Cache-Control"]) == (200, "no-cache")


@pytest.mark.parametrize(
    ("messages", "code"),
    [
        ([NEXT], session.MALFORMED),
        ([HELLO, "[" * 2000], session.MALFORMED),
        ([HELLO, {"type": "do", "id": "x"}], session.MALFORMED),
        ([HELLO, "x" * (server.LONGEST_MESSAGE + 1)], 1009),
        ([HELLO, *[{"type": "library"}] * 1000], session.TOO_FAST),
    ],
    ids=["no hello", "nested", "mistyped", "long", "flood"],
)
def test_a_client_that_breaks_the_rules_is_dismissed(console, messages, code):
    with closing(Socket(console)) as client:
        client.send(*messages)
        assert client.event().code == code


def test_browsers_are_counted(console):
    with ExitStack() as stack:
        for _ in range(session.MOST_BROWSERS + 1):
            client = stack.enter_context(closing(Socket(console)))
            client.send(HELLO)
        assert client.event().code == session.FULL


def test_one_host_cannot_take_every_connection(console):
    def connect():
        address, source = ("127.0.0.1", console.port), ("127.0.0.2", 0)
        return socket.create_connection(address, timeout=20, source_address=source)

    with ExitStack() as stack:
        for _ in range(server.MOST_CONNECTIONS_OF_A_HOST + 1):
            stack.enter_context(connect())
        wait_until(lambda: "turned 127.0.0.2 away" in console.log, "the refusal")
        assert get(console, "/").status == 200


def test_connections_that_a_client_has_closed_do_not_count(console):
    requests = range(3 * server.MOST_CONNECTIONS_OF_A_HOST)
    assert {get(console, "/tsq/go").status for _ in requests} == {200}


def test_only_fresh_commands_of_the_table_pass(console, library, tmp_path):
    with (
        served(tmp_path, "--library", library, "--osc", free_port(), port=console.daemon_port),
        closing(Socket(console)) as client,
    ):
        client.send(HELLO)

        def refusal(address, *arguments, age=0):
            stamp = wait_until(lambda: client.ask(NEXT).get("stamp"), "the daemon") - age
            command = {"id": 1, "stamp": stamp, "address": address, "arguments": arguments}
            return client.ask({"type": "do", **command})["refusal"]

        life = client.ask(NEXT)["life"] / 1000
        assert refusal("/tsq/stop") is None
        assert "too late" in refusal("/tsq/stop", age=life + 0.1)
        assert "too late" in refusal("/tsq/stop", age=-1000)
        assert refusal("/tsq/levels/reset", age=life + 0.1) is None
        assert "too late" in refusal("/tsq/levels/reset", age=life + 3.1)
        assert "starts nothing" in refusal("/tsq/go")
        assert "no such command" in refusal("/tsq/subscribe")
        assert "does not fit" in refusal("/tsq/cue", "\0")


def test_the_stage_token_opens_only_a_socket_that_cannot_control(installed, library, tmp_path):
    (tmp_path / "token").write_text("the operator's token")
    hello = HELLO | {"token": page_token("the operator's token", "stage")}
    with (
        served(tmp_path, "--library", library, "--osc", free_port()) as daemon,
        console_for(daemon.port, installed, tmp_path, "--token-file", "token") as console,
    ):
        load = {"type": "do", "id": 1, "address": "/tsq/load", "arguments": ["one.tsq1"]}
        for message in (load, {"type": "library"}):
            with closing(Socket(console, "/stage")) as client:
                client.send(hello)
                frame = wait_until(lambda: (it := client.ask(NEXT)).get("stamp") and it, "a frame")
                assert "outputs" not in frame["status"]
                assert frame["documents"].keys() <= {"setlist", "lyrics"}
                client.send(message | {"stamp": frame["stamp"]})
                assert client.event().code == session.MALFORMED
        assert daemon.status()["file"] is None
        for path, greeting in (("/stage", HELLO), ("/console", hello)):
            with closing(Socket(console, path)) as client:
                client.send(greeting)
                assert client.event().code == session.NEEDS_TOKEN


def test_oscquery_answers_for_one_attribute(console):
    assert json.loads(get(console, "/tsq/rate?RANGE").body) == {"RANGE": [{"MIN": 0.25, "MAX": 4}]}
    paths = ("/tsq/go?VALUE", "/tsq/go?COLOUR", "/tsq/gone")
    assert [get(console, path).status for path in paths] == [204, 400, 404]


@pytest.mark.parametrize("flags", [("--listen", "0.0.0.0:1"), ("--host-name", "stage.example")])
def test_it_will_not_face_the_network_without_a_token(flags):
    bare = {name: value for name, value in os.environ.items() if name != "TSQ_WEB_TOKEN"}
    done = tsq("web", "--to", free_port(), "--listen", free_port(), *flags, env=bare)
    assert done.returncode == 2
    assert "needs --token-file or TSQ_WEB_TOKEN" in done.stderr


def test_where_the_token_comes_from(tmp_path):
    (tmp_path / "web-token").write_bytes("\ufefffrom the créditor\r\n".encode())
    systemd = {"CREDENTIALS_DIRECTORY": str(tmp_path)}
    assert find_token(None, {}) is None
    assert find_token(None, systemd) == "from the créditor"
    assert find_token(None, systemd | {"TSQ_WEB_TOKEN": "from the shell"}) == "from the shell"
    with pytest.raises(TsqError, match="12 to 200 characters"):
        find_token(None, {"TSQ_WEB_TOKEN": ""})
    with pytest.raises(TsqError, match="gone: the token cannot be read"):
        find_token(tmp_path / "gone", systemd)


async def test_guesses_are_slowed_for_the_guesser_alone(autojump_clock):
    check = TokenCheck("the right token")
    async with trio.open_nursery() as nursery:
        for _ in range(5):
            nursery.start_soon(check.passes, "é" * 15, "guesser")
    assert trio.current_time() == 4
    assert await check.passes("the right token", "operator")
    assert not await check.passes("", "operator")
    assert trio.current_time() == 4
