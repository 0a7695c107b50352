import io
import sys
import threading

import pytest

from sequencer import files
from sequencer.cli import busy
from sequencer.model import progress
from tests.formats.builders import smf_file, tsq1_file


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "%" in text:
            self.drawn.set()
        return super().write(text)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(busy, "QUIET_SECONDS", 0)


def test_long_work_is_shown_and_then_erased_even_if_it_fails(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with pytest.raises(KeyboardInterrupt), busy.busy("reading a\x1b.mid"):
        progress.report(1, 4)
        assert terminal.drawn.wait(30)
        raise KeyboardInterrupt
    assert "[25%, " in terminal.getvalue()
    assert terminal.getvalue().endswith(" s] reading a\\x1b.mid\r\x1b[K")


def test_short_work_shows_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(busy, "QUIET_SECONDS", 600)
    with busy.busy("reading"):
        progress.report(1, 4)
    assert terminal.getvalue() == ""


def test_a_pipe_is_shown_nothing(capsys):
    with busy.busy("reading"):
        threading.Event().wait(0.05)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    "data",
    [smf_file("01 90 3C 64" * 50_000), tsq1_file("01 01 90 3C 64" * 50_000)],
    ids=["MIDI", "TSQ1"],
)
def test_readers_say_how_far_they_are(tmp_path, data):
    (tmp_path / "song").write_bytes(data)
    shares = []
    listening = progress.listener.set(shares.append)
    files.load(tmp_path / "song")
    progress.listener.reset(listening)
    assert shares == sorted(shares) and shares[0] < 0.4 and shares[-1] == 1
