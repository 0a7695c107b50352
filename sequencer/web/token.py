"""Where the token comes from. Never from the command line, which every user can read."""

import hmac
import secrets
from collections.abc import Mapping
from pathlib import Path

from sequencer.files.disk import write_atomically
from sequencer.model.errors import TsqError

VARIABLE = "TSQ_WEB_TOKEN"
CREDENTIAL = "web-token"
SHORTEST, LONGEST = 12, 200


def find_token(file: Path | None, environment: Mapping[str, str]) -> str | None:
    """From the file, or else the environment, or else systemd's credentials."""
    if file:
        return _read(file)
    if VARIABLE in environment:
        return _checked(environment[VARIABLE], VARIABLE)
    folder = environment.get("CREDENTIALS_DIRECTORY")
    return _read(Path(folder, CREDENTIAL)) if folder and Path(folder, CREDENTIAL).exists() else None


def kept_token(file: Path) -> str:
    """Made the first time, so that links go on working after a restart."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.touch(mode=0o600)
    if not file.stat().st_size:
        write_atomically(file, f"{secrets.token_hex(12)}\n".encode())
    return _read(file)


def page_token(token: str, page: str) -> str:
    """Opens that page and nothing else. The operator's token cannot be worked out from it."""
    return hmac.new(token.encode(), page.encode(), "sha256").hexdigest()[:20]


def _read(file: Path) -> str:
    try:
        with file.open(encoding="utf-8-sig") as text:
            return _checked(text.read(10 * LONGEST), str(file))
    except OSError as error:
        raise TsqError(f"{file}: the token cannot be read ({error.strerror})") from None
    except UnicodeError:
        raise TsqError(f"{file}: the token must be UTF-8 text") from None


def _checked(text: str, source: str) -> str:
    token = text.strip()
    if not (SHORTEST <= len(token) <= LONGEST and token.isprintable()):
        raise TsqError(f"{source}: a token is one line of {SHORTEST} to {LONGEST} characters")
    return token
