"""A file reads the same in runs as one event at a time, however it is damaged."""

import random

import pytest

from sequencer.formats import message_runs, smf, tsq1, vlq
from sequencer.formats.options import ReadOptions
from sequencer.model.errors import FormatError
from tests.formats.builders import END, smf_file, tsq1_file


def random_track(rng, is_smf):
    events, running = [], None
    for _ in range(600):
        delta = vlq.encode(rng.randrange(1 << rng.choice([1, 7, 7, 14, 21, 28]))).hex()
        status = 0xC3 if rng.random() < 0.01 else rng.choice([0x80, 0x91, 0x91, 0x91, 0xB2, 0xEF])
        data = bytes(rng.randrange(128) for _ in range(1 if status == 0xC3 else 2)).hex()
        if not is_smf:
            events.append(f"{'81' if rng.random() < 0.003 else '01'} {delta} {status:02X} {data}")
        elif rng.random() < 0.005:
            events.append(f"{delta} FF 01 01 41")
        else:
            events.append(f"{delta} {'' if status == running else f'{status:02X}'} {data}")
            running = status
    return " ".join([*events, END] if is_smf else events)


def outcome(module, data):
    try:
        sequence = module.read(data, ReadOptions())
    except FormatError as error:
        return str(error)
    return [list(track) for track in sequence.tracks], sequence.warnings


@pytest.mark.parametrize(("module", "make_file"), [(smf, smf_file), (tsq1, tsq1_file)])
def test_runs_change_nothing(module, make_file, monkeypatch):
    rng, files = random.Random(1), []
    for faults in [0, 0, 1, 3] * 6:
        data = bytearray(make_file(random_track(rng, module is smf)))
        for _ in range(faults):
            data[rng.randrange(30, len(data))] = rng.randrange(256)
        files.append(bytes(data[: rng.randrange(len(data))] if faults == 3 else data))
    one_by_one = [outcome(module, data) for data in files]

    read_run, bytes_in_runs = message_runs.read_run, []

    def counting(layout, data, at, *rest):
        bytes_in_runs.append((end := read_run(layout, data, at, *rest)) - at)
        return end

    for name, value in {
        "LEAST_FILE_BYTES": 0,
        "_LEAST_RUN_BYTES": 1,
        "BYTES_BETWEEN_TRIES": 9,
    }.items():
        monkeypatch.setattr(message_runs, name, value)
    monkeypatch.setattr(message_runs, "read_run", counting)
    assert [outcome(module, data) for data in files] == one_by_one
    assert sum(bytes_in_runs) > sum(map(len, files)) / 2
