"""Which of the folder's TOML files are set lists. The others may be another daemon's settings."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sequencer.editing.folder import Folder
from sequencer.editing.operations import is_tables
from sequencer.editing.toml_lines import Kind, lines_of
from sequencer.settings.toml_file import SettingsError, decoded, parse_toml, toml_bytes

EMPTY = b"cues = []\n"

_CUE_HEADER = re.compile(r"^\W*cues\s*\]\]", re.M)
_CUES_AS_A_KEY = re.compile(r"""^\W*cues["']?\s*=""", re.M)


def set_list_names(folder: Folder) -> list[str]:
    """Those at the top of the folder."""
    names = {folder.name_of(each) for each in folder.root.glob("*.[tT][oO][mM][lL]")}
    return sorted(name for name in names if name and is_set_list(folder, name))


def is_set_list(folder: Folder, name: str) -> bool:
    """One that does not parse goes by its looks, so that its mistake can be shown."""
    path = folder.root / name
    if not folder.is_toml(name) or name == folder.name_of(folder.root / folder.settings_name):
        return False
    with suppress(SettingsError):
        data = toml_bytes(path)
        with suppress(SettingsError):
            return parse_toml(data, path).keys() == {"cues"}
        return bool(_CUE_HEADER.search(decoded(data, path)[0]))
    return False


def why_read_only(data: bytes, name: str) -> str | None:
    """Raise SettingsError if it does not parse."""
    cues, (text, _) = parse_toml(data, Path(name)).get("cues"), decoded(data, Path(name))
    if cues == []:
        return None
    lines = lines_of(text.lstrip("\ufeff") + "\n") if _CUES_AS_A_KEY.search(text) else []
    if not is_tables(cues) or any(it.kind is Kind.PAIR and it.path == ("cues",) for it in lines):
        return f"{name} can be edited here once each of its cues starts with [[cues]]"
    return None


def next_number(cues: Iterable[Any]) -> int:
    """The whole number after the highest."""
    numbers = (str(cue.get("number")) for cue in cues if isinstance(cue, dict))
    wholes = (re.match(r"\s*(\d{1,18})", number) for number in numbers)
    return 1 + max((int(whole[1]) for whole in wholes if whole), default=0)
