"""Each kind of link opens its own page, and is refused everything else.

The routes are read from the app, so a new one must be guarded, or be listed here as public.
"""

import json
import re
import time
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from starlette.routing import Mount, WebSocketRoute

from sequencer.control.commands.table import COMMANDS
from sequencer.web import guard, session
from sequencer.web.app import make_app
from sequencer.web.daemon_client import DaemonClient
from sequencer.web.editing.client import EditorClient
from sequencer.web.token import page_token
from tests.daemon.served import served
from tests.rig.programs import wait_until
from tests.udp import free_port
from tests.web.editor import SIZES
from tests.web.pages import tab_to, visit
from tests.web.rig import console_for
from tests.web.test_server import HELLO, NEXT, Socket, get

TOKEN = "the operator's token"
TOKENS = {
    "operator": TOKEN,
    "stage": page_token(TOKEN, "stage"),
    "ears": page_token(TOKEN, "mix/ears"),
    "drums": page_token(TOKEN, "mix/drums"),
    "nobody": "",
}
# Pages and their files, which are the same in every show; and OSCQuery's list of commands.
PUBLIC = {"/stage", "/mix/{name}", "/links", "/edit", "/static/{path:path}", "/{path:path}"}
# Who may open each WebSocket, besides the operator. Every parameter of a path is "ears".
SOCKETS = {"/console": set(), "/stage": {"stage"}, "/mix/{name}": {"ears"}}
OF_A_MIX = {"/tsq/mix/NAME/track/N/gain", "/tsq/mix/NAME/keep", "/tsq/mix/NAME/reset"}
REFUSALS = "this link does not allow that", "there is no such command"


def every_route(routes, prefix=""):
    """Each with its whole path."""
    for route in routes:
        if isinstance(route, Mount) and route.routes:
            yield from every_route(route.routes, prefix + route.path)
        else:
            yield prefix + route.path, route


class Admitted(Exception):
    pass


async def is_let_in(app, kind, method, path, token):
    """Call the app as the server does. What would change anything finds no editor and no daemon."""
    headers = {"host": "localhost", "origin": "http://localhost"}
    headers["authorization"] = f"Bearer {quote(token)}"
    scope = {"type": kind, "method": method, "path": re.sub("{.*?}", "ears", path)}
    scope |= {"query_string": b"", "client": ("127.0.0.1", 1), "root_path": ""}
    scope["headers"] = [(name.encode(), value.encode()) for name, value in headers.items()]
    said = [json.dumps(each) for each in (HELLO | {"token": token}, NEXT)]
    script = [{"type": "websocket.connect"}]
    script += [{"type": "websocket.receive", "text": each} for each in said]
    script += [{"type": "websocket.disconnect"}]
    sent = []

    async def receive():
        return script.pop(0) if kind == "websocket" else {"type": "http.request"}

    async def send(message):
        sent.append(message)

    try:
        await app(scope, receive, send)
    except Admitted:
        return True
    return not any(it.get("status") == 401 or it.get("code") == session.NEEDS_TOKEN for it in sent)


async def test_every_route_is_public_or_refuses_the_other_links(monkeypatch, autojump_clock):
    async def stop_here(*_, **__):
        raise Admitted

    for beyond in (
        "sequencer.web.editing.client.EditorClient.ask",
        "sequencer.web.editing.devices.Devices.listed",
        "sequencer.web.editing.devices.Devices.nodes",
        "sequencer.web.daemon_client.DaemonClient.ask_apart",
        "sequencer.web.session._Session.run",
    ):
        monkeypatch.setattr(beyond, stop_here)
    monkeypatch.setattr(guard.log, "disabled", True)
    app = make_app(DaemonClient("127.0.0.1", 1), TOKEN, [], None, EditorClient(Path("tsq.toml")))
    routes = list(every_route(app._app.routes))
    assert {"/edit/api/devices/test", "/links/list", *PUBLIC} <= {path for path, _ in routes}

    for path, route in routes:
        if isinstance(route, WebSocketRoute):
            ways, allowed = [("websocket", "GET")], {"operator", *SOCKETS[path]}
        elif path in PUBLIC:
            assert getattr(route, "methods", None) in (None, {"GET", "HEAD"}), path
            continue
        else:
            ways, allowed = [("http", each) for each in route.methods], {"operator"}
        for way in ways:
            let_in = {who for who, it in TOKENS.items() if await is_let_in(app, *way, path, it)}
            assert let_in == allowed, (path, way)


@pytest.fixture(scope="module")
def guarded(installed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("links")
    (folder / "token").write_text(TOKEN)
    (settings := folder / "tsq.toml").write_text(
        'outputs.pa.audio = "a card that is not there"\nfaults.state_file = "state.json"\n'
        "mixes.ears.channels = 3\nmixes.drums = { channels = 4, levels.click = -7 }"
    )
    with (
        served(folder, "--config", settings, port=free_port()) as daemon,
        console_for(daemon.port, installed, folder, "--token-file", "token") as console,
    ):
        yield console


def test_a_mix_link_sees_and_moves_only_its_own_mix(guarded):
    with closing(Socket(guarded, "/mix/ears")) as client:
        client.send(HELLO | {"token": TOKENS["ears"]})

        def frame():
            return wait_until(lambda: (it := client.ask(NEXT)).get("stamp") and it, "a frame")

        def refusal(address, *arguments):
            command = {"id": 1, "stamp": stamp, "address": address, "arguments": arguments}
            return client.ask({"type": "do", **command})["refusal"]

        first = frame()
        stamp = first["stamp"]
        assert (first["documents"], first["pulse"], first["dmx"]) == ({}, {}, None)
        assert first["token"] == TOKENS["ears"]
        assert "drums" not in json.dumps(first)
        for command in COMMANDS:
            time.sleep(3 / session.MOST_MESSAGES_A_SECOND)
            names = ("drums", "drums/ears") if command.address in OF_A_MIX else ("ears",)
            for name in names:
                address = re.sub(r"\b(ID|N|NAME)\b", name, command.address)
                assert refusal(address) in REFUSALS, address
        stamp = frame()["stamp"]
        assert refusal("/tsq/mix/ears/track/click/gain", "-3") is None
        wait_until(lambda: frame()["mix"]["click"] == -3, "the move")


def test_the_links_page_gives_each_link_and_a_player_keeps_only_their_own(page, guarded):
    page.goto(f"{guarded.url}links#token={quote(TOKEN)}")
    expect(page.locator("h3")).to_have_text(["Stage", "Mix ears", "Mix drums", "Operator"])
    expect(page.locator("#note")).to_contain_text("Only this machine")
    link = page.locator("li a").nth(2).get_attribute("href")
    assert link == f"/mix/drums#token={TOKENS['drums']}"

    page.evaluate("localStorage.clear()")
    visit(page, f"{guarded.url}mix/drums#token={quote(TOKEN)}")
    expect(page.get_by_label("Gain of click")).to_have_value("-7")
    assert page.evaluate("Object.values(localStorage)") == [TOKENS["drums"]]


def test_the_links_page_at_each_size_by_tap_and_key_and_after_a_lost_connection(page, guarded):
    headers = {"Host": "192.0.2.7:7780", "Authorization": f"Bearer {quote(TOKEN)}"}
    as_for_a_phone = get(guarded, "/links/list", **headers).body
    page.route("**/links/list", lambda route: route.abort())
    page.goto(f"{guarded.url}links")
    expect(page.locator("#note")).to_contain_text("No connection")
    page.route("**/links/list", lambda route: route.fulfill(body=as_for_a_phone))
    expect(page.locator("#note")).to_contain_text("Scan it")

    reveal, code = page.get_by_text("Show the link"), page.get_by_alt_text("QR code for Operator")
    for width, height in SIZES.values():
        page.set_viewport_size({"width": width, "height": height})
        expect(code).to_be_hidden()
        tab_to(reveal)
        page.keyboard.press("Shift")  # which keeps one tap apart from the one before
        reveal.dblclick()
        expect(code).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.keyboard.press("Enter")
    expect(code).to_be_hidden()


def test_a_link_has_the_address_by_which_the_console_was_reached(guarded):
    headers = {"Host": "192.0.2.7:7780", "Authorization": f"Bearer {quote(TOKEN)}"}
    stage, *_ = json.loads(get(guarded, "/links/list", **headers).body)["links"]
    assert stage["url"] == f"http://192.0.2.7:7780/stage#token={TOKENS['stage']}"
    assert stage["qr"].startswith("data:image/svg+xml")
