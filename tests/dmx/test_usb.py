"""An Enttec DMX USB Pro, played by a pseudo-terminal."""

import os
from contextlib import suppress

import pytest
import trio

from devices.dmx.usb import open_port
from devices.output import DeviceError
from sequencer.settings.toml_file import SettingsError
from tests.dmx.wire import settings_of, write_sheet
from tests.support import tsq


class Widget:
    """As the DMX USB Pro API has it: 7E, a label, the length with its low byte first, data, E7.

    The data of label 6 is a start code and 24 to 512 levels.
    """

    def __init__(self, path):
        self.path, self._unread = path, b""
        self.plug_in()

    def plug_in(self):
        self._own, self._other = os.openpty()
        os.set_blocking(self._own, False)
        self.path.symlink_to(os.ttyname(self._other))

    def pull(self):
        self.path.unlink()
        os.close(self._own)
        os.close(self._other)

    def frames(self):
        """Since last asked."""
        with suppress(BlockingIOError):
            while True:
                self._unread += os.read(self._own, 65_536)
        frames = []
        while len(data := self._unread) > (end := 4 + int.from_bytes(data[2:4], "little")):
            assert (data[0], data[1], data[4], data[end]) == (0x7E, 6, 0, 0xE7)
            assert 25 <= end - 4 <= 513
            frames.append(list(data[5:end].rstrip(b"\0")))
            self._unread = data[end + 1 :]
        return frames


@pytest.fixture
def widget(tmp_path):
    widget = Widget(tmp_path / "widget")
    yield widget
    widget.pull()


def output_for(widget, keys=""):
    return f'[outputs.cable]\nusb_dmx = "{widget.path}"\n{keys}\n'


def health(app):
    cable = app.console.status()["outputs"][-1]
    return cable["connected"], cable["problem"]


@pytest.mark.slow
def test_the_flag_sends_bytes_that_a_terminal_would_alter(tmp_path, widget):
    sheet = write_sheet(tmp_path / "a.csv", "0,dmx 1/1 10 13 17 19 126 231 / 0,dmx 1/512 255")
    assert tsq("play", sheet, "--usb-dmx", widget.path).returncode == 0
    assert widget.frames()[-1] == [10, 13, 17, 19, 126, 231, *[0] * 505, 255]


async def test_pulled_and_put_back_it_gets_the_look_that_the_show_has_reached(
    show, widget, autojump_clock
):
    sheet = "0,dmx 2/1 7 / 2,dmx 2/2 8 / 60,end"
    async with show(sheet, settings=output_for(widget, "universes = 2")) as app:
        await app.do("/tsq/go")
        assert (widget.frames()[-1], health(app)) == ([7], (True, None))
        widget.pull()
        await trio.sleep(3)
        assert health(app)[0] is False
        assert "plug it in" in health(app)[1]
        widget.plug_in()
        await trio.sleep(0.5)
        assert (widget.frames()[0], health(app)) == ([7, 8], (True, None))
        await app.do("/tsq/blackout")
        assert widget.frames()[-1] == []


async def test_one_that_takes_no_data_holds_nothing_up_and_gets_no_broken_message(
    show, widget, autojump_clock
):
    sheet = "0,dmx 1/1 7 / 0,dmx 1/512 1 / 9,dmx 1/1 8 / 9,dmx 1/512 0 / 60,end"
    async with show(sheet, settings=output_for(widget, "every_frame = true")) as app:
        await app.do("/tsq/go", wait=10)
        assert "takes no data" in health(app)[1]
        widget.frames()
        await trio.sleep(0.5)
        assert (widget.frames()[-1], health(app)) == ([8], (True, None))


def test_what_cannot_be_opened_says_why(tmp_path, widget):
    (tmp_path / "text").touch()
    with pytest.raises(DeviceError, match="not a serial port"):
        open_port(str(tmp_path / "text"))
    with open_port(str(widget.path)), pytest.raises(DeviceError, match="another program"):
        open_port(str(widget.path))
    with pytest.raises(SettingsError, match="takes one"):
        settings_of(tmp_path, output_for(widget, "universes = [1, 2]"))
