"""Commands that come over MIDI, to a whole app on the virtual clock."""

import logging
from contextlib import asynccontextmanager

import pytest
import trio

from sequencer.control.commands.table import check_command
from sequencer.engine.device_specs import MidiPort
from sequencer.settings.reader import read_settings
from tests.daemon.stage import staged
from tests.daemon.test_sync import with_timecodes


@asynccontextmanager
async def listening(library, keys=""):
    """`keys` are those of its input, as in the settings."""
    (library / "tsq.toml").write_text(f'[inputs.cable]\nmidi = "cable"\n{keys}')
    inputs = read_settings(library / "tsq.toml", check_command).inputs
    async with staged(library, inputs=inputs) as app:

        async def hear(*messages, apart=1):
            for message in messages:
                app.opened[MidiPort("cable")].send(bytes.fromhex(message))
                await trio.sleep(apart)
            state, cue, standby = app.console.status("state", "cue", "standby")
            return state, cue and cue["number"], standby and standby["number"]

        app.hear = hear
        yield app


async def test_show_control(autojump_clock, library):
    async with listening(library, "device_id = 5") as app:
        assert await app.hear("F0 7F 06 02 10 01 F7") == ("stopped", None, "1")
        assert await app.hear("F0 7F 05 02 10 03 F7") == ("stopped", None, "1")
        assert await app.hear("F0 7F 05 02 10 01 F7") == ("playing", "1", "12.1")
        assert await app.hear("F0 7F 05 02 10 02 39 F7") == ("playing", "1", "12.1")
        assert await app.hear("F0 7F 7F 02 7F 02 F7") == ("paused", "1", "12.1")
        assert await app.hear("F0 7F 05 02 10 03 31 F7") == ("playing", "1", "12.1")
        assert await app.hear("F0 7F 05 02 10 05 32 30 F7") == ("playing", "1", "20")
        go_12_1 = "F0 7F 05 02 01 01 31 32 2E 31 00 31 F7"
        assert await app.hear(go_12_1) == ("playing", "12.1", "20")
        assert await app.hear("F0 7F 05 02 10 08 F7") == ("stopped", "12.1", "20")
        assert "BF 7B 00" in app.synth.spelt
        assert await app.hear("F0 7F 05 02 10 0A F7") == ("stopped", "12.1", "1")


async def test_machine_control(autojump_clock, library):
    with_timecodes(library, one="01:00:00:00", two="02:00:00:00", three="03:00:00:00")
    async with listening(library) as app:
        assert await app.hear("F0 7F 7F 06 02 F7") == ("playing", "1", "2")
        assert await app.hear("F0 7F 7F 06 01 F7") == ("paused", "1", "2")
        locate = "F0 7F 7F 06 44 06 01 23 00 05 0A 32 F7"
        assert await app.hear(locate) == ("stopped", "3", None)
        assert app.console.status("position") == (5.42,)
        assert await app.hear("F0 7F 7F 06 03 F7", "F0 7F 7F 06 09 F7") == ("paused", "3", None)
        for label in ("00:59:00:00@25", "01:30:00:00@25"):
            app.console.send("/tsq/locate", label)
        await trio.sleep(1)
        assert len(app.console.errors) == 2
        assert app.console.status("file", "position") == ("three.tsq1", 6.42)


@pytest.mark.parametrize(
    ("keys", "message", "obeyed"),
    [
        ("", "01 02 01 01 32 30 00 39 39", True),
        ("msc_list = 1", "01 02 01 01 32 30 00 39 39", False),
        ("msc_list = 1", "01 02 01 02 31 00 39 39", False),
        ("msc_list = 1", "01 02 01 01 32 30 00 31 2E 30", True),
        ("msc_list = 1", "01 02 01 01 32 30", True),
        ('msc_list = [2.5, "99"]', "01 02 01 01 32 30 00 39 39", True),
        ("", "7F 02 60 01 32 30", True),
        ('msc_format = "lighting"', "7F 02 60 01 32 30", False),
        ('msc_format = "lighting"', "7F 02 10 08", False),
        ('msc_format = "lighting"', "7F 02 02 01 32 30", True),
        ('msc_format = "lighting"', "7F 02 7F 01 32 30", True),
        ('msc_format = ["Sound", 2]', "7F 02 01 01 32 30", False),
        ('msc_format = ["Sound", 2]', "7F 02 10 01 32 30", True),
        ('msc_format = "all"', "7F 02 60 01 32 30", True),
    ],
)
async def test_msc_for_other_lists_and_formats(
    autojump_clock, library, caplog, keys, message, obeyed
):
    caplog.set_level(logging.INFO)
    async with listening(library, f"device_id = 1\n{keys}") as app:
        state, cue, _ = await app.hear("F0 7F 01 02 7F 01 F7", f"F0 7F {message} F7")
    assert (state, cue) == ("playing", "20" if obeyed else "1")
    assert ("has another msc_" in caplog.text) != obeyed


@pytest.mark.parametrize(
    ("fps", "frame", "seconds"),
    [("30", "1B", 5.9), ("30", "0F", 5.5), ("23.976", "0C", 5.5055), ('"29.97nd"', "0F", 5.5055)],
)
async def test_the_inputs_fps_reads_a_locate_without_rate_bits(
    autojump_clock, library, fps, frame, seconds
):
    async with listening(library, f"fps = {fps}") as app:
        await app.hear(f"F0 7F 7F 06 44 06 01 00 00 05 {frame} 00 F7")
        assert app.console.status()["position"] == pytest.approx(seconds, abs=0.001)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ("06 44 06 01 00 00 0A 1B 00", "they end at 23; the input's fps names the rate"),
        ("06 44 06 01 61 00 00 40 00", "not negative"),
        ("06 44 06 01 61", "cut short"),
        ("06 44 02 00 08", "no locate points"),
        ("06 47 03 02 02 02", "does not know the command 47"),
        ("06 05", "ignored REWIND"),
        ("02 01 01 41", "digits and points"),
        ("02 01", "cut short"),
        ("02 01 07 09", "ignored FIRE"),
    ],
)
async def test_what_cannot_be_obeyed_is_logged(autojump_clock, library, caplog, message, cause):
    caplog.set_level(logging.INFO)
    async with listening(library) as app:
        assert await app.hear(f"F0 7F 7F {message} F7") == ("stopped", None, "1")
    assert cause in caplog.text


async def test_a_footswitch(autojump_clock, library):
    keys = """map = [
        { cc = 64, command = "/tsq/go" },
        { note = 60, channel = 10, command = "/tsq/pause" },
        { program = 3, command = ["/tsq/cue", 20] },
    ]"""
    async with listening(library, keys) as app:
        assert await app.hear("B3 40 50", "B3 40 7F", "B3 40 00") == ("playing", "1", "12.1")
        assert await app.hear("90 3C 40", "99 3C 00") == ("playing", "1", "12.1")
        assert await app.hear("99 3C 40", "C0 03") == ("paused", "1", "20")
        assert await app.hear("B3 40 7F") == ("playing", "20", None)


@pytest.mark.parametrize(
    ("values", "apart", "standby"),
    [
        ("7F 7F", 0.3, "20"),
        ("00 40 40", 0.3, "20"),
        ("7F 00 7F 00", 0.3, "20"),
        ("7F " * 50, 0.02, "12.1"),
        ("20 7F 7F 7F", 0.3, "12.1"),
        ("50 7F 7F 7E", 0.3, "12.1"),
    ],
    ids=["no release", "zero at power-up", "momentary", "stream", "pedal", "fast pedal"],
)
async def test_a_controller_acts_once_for_each_press(
    autojump_clock, library, values, apart, standby
):
    async with listening(library, 'map = [{ cc = 80, command = "/tsq/next" }]') as app:
        heard = await app.hear(*(f"B0 50 {value}" for value in values.split()), apart=apart)
        assert heard == ("stopped", None, standby)
