"""The pages and their scripts. They are read once, so a change to one needs a restart.

A page of html/ has only its own head and body, and frame.html has what all of them share. It names
its files under /static/VERSION/, so a browser may keep those for good and opens it again at once.
"""

import hashlib
import posixpath
import re
from pathlib import Path
from string import Template

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

_HTML, _STATIC = Path(__file__).with_name("html"), Path(__file__).with_name("static")
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FOR_GOOD = {"Cache-Control": "max-age=31536000, immutable"}
_SCRIPT = re.compile(r'<script type="module" src="/static/(.+?)"')
_IMPORT = re.compile(r'^import [^;]*"(.+?)";', re.M)


class Pages:
    def __init__(self) -> None:
        paths = sorted(path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES)
        self._files = {path.relative_to(_STATIC).as_posix(): path.read_bytes() for path in paths}
        self._version = hashlib.sha256(b"".join(self._files.values())).hexdigest()[:12]
        frame = Template((_HTML / "frame.html").read_text("utf-8"))
        own = (path for path in _HTML.glob("*.html") if path.stem != "frame")
        self._pages = {path.stem: self._framed(path.read_text("utf-8"), frame) for path in own}

    async def page(self, name: str, _: Request) -> Response:
        return HTMLResponse(self._pages[name])

    async def file(self, request: Request) -> Response:
        asked = request.path_params["path"]
        name = asked.removeprefix(f"{self._version}/")
        if name not in self._files:
            return Response(status_code=404)
        headers = None if name == asked else _FOR_GOOD
        return Response(self._files[name], 200, headers, _MEDIA_TYPES[Path(name).suffix])

    def _framed(self, page: str, frame: Template) -> str:
        """Its modules are listed, or a browser would learn of them one import at a time."""
        head, tag, body = page.partition("<body")
        for module in self._modules_of(_SCRIPT.findall(head)):
            head += f'<link rel="modulepreload" href="/static/{module}">\n'
        whole = frame.substitute(head=head, body=tag + body)
        return whole.replace('"/static/', f'"/static/{self._version}/')

    def _modules_of(self, scripts: list[str]) -> list[str]:
        """Those scripts, and all that they import."""
        found = scripts.copy()
        for name in found:  # it grows meanwhile
            for imported in _IMPORT.findall(self._files[name].decode()):
                module = posixpath.normpath(posixpath.join(posixpath.dirname(name), imported))
                if module not in found:
                    found.append(module)
        return found
