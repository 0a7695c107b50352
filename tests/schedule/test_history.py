import csv
import io
import logging
import re

import msgspec
import pytest
import trio

from sequencer.cli.main import main
from sequencer.daemon.history import file
from sequencer.daemon.history.file import Row, append, history_file, library_name, read_rows
from sequencer.daemon.history.history import History
from sequencer.daemon.saved_state import default_state_file
from tests.schedule.reading import moment


def lines(*rows):
    return list(map(msgspec.json.encode, rows))


def written(library, *rows):
    for row in rows:
        row.library = library_name(library)
    append(history_file(default_state_file(7770)), lines(*rows))


async def test_who_started_each_cue_and_how_it_ended(museum, autojump_clock):
    set_list = museum.folder / "setlist.toml"
    set_list.write_text(set_list.read_text().replace('Look.csv"', 'Look.csv"\nthen = "continue"'))
    async with museum.running("12:00:00", "") as app:
        for command in ("cue/Look/go", "cue/Idle/go", "pause", "play", "stop", "play", "fade 1"):
            await museum.send(*f"/tsq/{command}".split())
        await trio.sleep(1)
        await museum.send("/tsq/load", "Show.csv")
        await museum.send("/tsq/play")
    app.unattended.end()
    rows = read_rows(history_file(museum.state_file))
    assert [(row.cue, row.what, row.by, row.ended) for row in rows] == [
        (None, "tsq started", None, None),
        ("3", "Look", "console", "finished"),
        ("4", "Bell", "cue 3", "finished"),
        ("1", "Idle", "console", "stopped by console"),
        ("1", "Idle", "console", "faded out by console"),
        (None, "Show.csv", "console", "stopped as tsq ended"),
        (None, "tsq ended", None, None),
    ]
    async with museum.running("12:30:00", ""):
        assert museum.rows("outage") == []


async def test_cues_that_act_keep_who_started_them_through_a_wait(museum, autojump_clock):
    museum.add_cues(
        'number = 8\nname = "Wait"\nsend = "/a"\npre_wait = 2\nthen = "continue"',
        'number = 9\nname = "Ring"\ndo = "cue Bell go"\npre_wait = 2',
    )
    async with museum.running("11:59:58", '[[schedule]]\nat = "12:00"\ndo = "cue 8 go"'):
        for _ in range(10):
            await museum.send("/tsq/click", 0)
        assert museum.plays("by") == [
            ("Wait", "the schedule"),
            ("Ring", "cue 8"),
            ("Bell", "cue 9"),
        ]


async def test_an_outputs_trouble_and_how_long_it_lasted(museum, autojump_clock):
    async with museum.running("12:00:00", "") as app:
        app.synth.set_connected(False)
        await trio.sleep(5)
        app.synth.set_connected(True)
        await trio.sleep(1)
        assert "synth" in museum.rows("fault")[0]["what"]
        over = museum.rows("note")[-1]
        assert (over["what"], over["seconds"]) == ("the trouble with synth is over", 5)


async def test_a_flood_of_faults_is_counted(museum, autojump_clock):
    log = logging.getLogger("sequencer.test")
    async with museum.running("12:00:00", ""):
        for _ in range(150):
            log.warning("bad \udcff")
        await trio.sleep(61)
        log.warning("worse")
        await trio.sleep(1)
        faults = [row["what"] for row in museum.rows("fault")]
        assert faults == ["bad ?"] * 100 + ["worse (and 50 more, which only the log has)"]


async def test_rows_wait_while_the_disk_refuses(museum, autojump_clock):
    (path := history_file(museum.state_file)).mkdir()
    async with museum.running("12:00:00", ""):
        await museum.send("/tsq/cue/Look/go")
        await trio.sleep(11)
        path.rmdir()
        await trio.sleep(11)
    assert [row.what for row in read_rows(path) if row.kind != "fault"] == ["tsq started", "Look"]


@pytest.mark.parametrize("spoilt", [b'{"id":2,"ti', bytes(4096), b"\xff\n[[[\n"])
def test_a_power_cut_spoils_only_the_last_line(tmp_path, spoilt):
    path, rows = tmp_path / "h.jsonl", [Row(n, 0, "note", "a") for n in (1, 2)]
    append(path, lines(rows[0]))
    path.write_bytes(path.read_bytes() + spoilt)
    append(path, lines(rows[1]))
    assert read_rows(path) == rows


def test_its_size_is_bounded_and_the_newest_rows_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "MOST_BYTES", 1000)
    monkeypatch.setattr("os.fsync", lambda _: None)
    for n in range(100):
        append(tmp_path / "h.jsonl", lines(Row(n, 0, "note", "a")))
    assert sum(each.stat().st_size for each in tmp_path.iterdir()) <= 2000
    ids = [row.id for row in read_rows(tmp_path / "h.jsonl")]
    assert len(ids) >= 9 and ids == list(range(100 - len(ids), 100))


def test_the_command_lists_filters_and_exports(capsys, tmp_path):
    noon = moment("2027-05-04 12:00")
    names = ["=1+1", "+x", "-2 dB", "@x", " =1", "a;=1", 'a,"=1', "\t=1", "Café\x1b[2J"]
    rows = [
        Row(n, noon, "cue", name, "1", "fx", name, 61, "finished") for n, name in enumerate(names)
    ]
    written(tmp_path, *rows, Row(20, noon + 86_400, "outage", "off", seconds=3700))
    (config := tmp_path / "tsq.toml").write_text('place.time_zone = "Asia/Tokyo"')

    def history(*flags):
        assert main(["history", "--config", str(config), *flags]) == 0
        return capsys.readouterr().out

    first = "2027-05-04 21:00:00  cue 1 (=1+1) on layer fx, started by =1+1; finished after 0:01:01"
    assert history().splitlines()[0] == first and "\x1b" not in history()
    outage = "2027-05-05 21:00:00  outage: off (1:01:40)\n"
    assert history("--faults") == history("--from", "2027-05-05") == outage
    exported = history("--csv").removeprefix("\ufeff")
    assert next(csv.DictReader(io.StringIO(exported)))["what"] == "'=1+1"
    for delimiter in ",;\t":
        cells = [
            cell for row in csv.reader(io.StringIO(exported), delimiter=delimiter) for cell in row
        ]
        assert [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))] == []


def test_totals_count_each_days_starts_and_presses(capsys, tmp_path):
    noon = moment("2027-05-04 12:00")
    starts = [(0, "the button /b"), (0, "the schedule"), (0, "the recovery"), (86_400, None)]
    rows = [
        Row(n, noon + at, "cue", "=Storm", "2", "main", by) for n, (at, by) in enumerate(starts)
    ]
    written(
        tmp_path, *rows, Row(9, noon, "note", "a"), Row(10, noon, "cue", "b", by="the takeover")
    )
    (config := tmp_path / "tsq.toml").write_text('place.time_zone = "UTC"')
    assert main(["history", "--config", str(config), "--totals"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "2027-05-04  cue 2 (=Storm): 2 starts, 1 by a button",
        "2027-05-05  cue 2 (=Storm): 1 start",
    ]
    assert main(["history", "--config", str(config), "--totals", "--csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1] == "2027-05-04,2,'=Storm,2,1"


def test_with_no_history_it_says_where_it_looked(capsys):
    assert main(["history", "--listen", "7"]) == 1
    assert "state-7.history.jsonl; give the --config and the --listen" in capsys.readouterr().err


async def test_two_shows_on_one_port_each_have_their_own(capsys, tmp_path):
    for name in ("Hamlet", "Macbeth"):
        history = History(default_state_file(7770), tmp_path / name)
        history.note(f"this is {name}")
        history.end()
    assert b"Hamlet" not in history.as_json()
    for name in ("Hamlet", "Lear"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "tsq.toml").write_text('library = "."')

    def listed(*flags):
        assert main(["history", *flags]) == 0
        return re.findall(r"this is (\w+)", capsys.readouterr().out)

    assert listed() == ["Macbeth"]
    assert listed("--config", str(tmp_path / "Hamlet/tsq.toml")) == ["Hamlet"]
    assert main(["history", "--config", str(tmp_path / "Lear/tsq.toml")]) == 1
    assert "without --config it lists" in capsys.readouterr().err
