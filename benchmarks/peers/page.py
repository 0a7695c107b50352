"""`python page.py PORT` asks the console for frames as its page does, and prints a dot for each."""

import json
import socket
import sys

from wsproto import ConnectionType, WSConnection
from wsproto.events import AcceptConnection, Request, TextMessage

port, page = int(sys.argv[1]), WSConnection(ConnectionType.CLIENT)
with socket.create_connection(("127.0.0.1", port)) as web:

    def post(**message: str) -> None:
        web.sendall(page.send(TextMessage(json.dumps(message))))

    host = f"127.0.0.1:{port}"
    origin = b"origin", f"http://{host}".encode()
    web.sendall(page.send(Request(host, "/console", extra_headers=[origin])))
    while data := web.recv(65_536):
        page.receive_data(data)
        for event in page.events():
            if isinstance(event, AcceptConnection):
                post(type="hello", token="")
                post(type="next")
            elif isinstance(event, TextMessage) and event.message_finished:
                post(type="next")
                if '"status"' in event.data:
                    print(end=".", flush=True)
