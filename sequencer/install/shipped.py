"""The files of config/, examples/ and systemd/, which pyproject.toml also puts into the wheel."""

from pathlib import Path

_HERE = Path(__file__).parent
_IN_WHEEL = _HERE / "data"


def shipped(name: str) -> Path:
    """`name` is the file's path in a checkout."""
    return (_IN_WHEEL if _IN_WHEEL.is_dir() else _HERE.parent.parent) / name


def shipped_text(name: str) -> str:
    return shipped(name).read_text(encoding="utf-8")


def replaced(text: str, old: str, new: str) -> str:
    """Change the first `old` in a shipped file. Its absence is a fault of ours."""
    assert old in text, f"a shipped file has lost {old!r}"
    return text.replace(old, new, 1)
