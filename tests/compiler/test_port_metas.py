from sequencer import save
from sequencer.compiler.compile import compile_timeline
from sequencer.timeline.routing import Destination, Medium, Route, Routing
from tests.cli.file_commands import run
from tests.shows import meta, note, sequence

A, B = Destination("A", Medium.MIDI), Destination("B", Medium.MIDI)


def two_ports(second_channel=0):
    return sequence(
        [meta(0, 0x21, b"\0"), note(0, 9, 60)],
        [meta(0, 0x21, b"\1"), note(0, 9, 62, second_channel)],
        [meta(0, 0x21, b"\7")],
    )


def warnings(song, *outputs, routes=()):
    return compile_timeline(song, Routing(outputs, routes)).warnings


def test_ports_that_all_go_to_every_output_are_warned_of_with_the_route():
    (warning,) = warnings(two_ports(5), A, B)
    assert "ports 0 and 1" in warning
    assert '[[routes]] with port = 1 and to = "B"' in warning


def test_routes_that_part_them_end_the_warning():
    assert warnings(two_ports(), A, B, routes=(Route(("B",), port=1),)) == ()


def test_one_output_is_warned_of_only_if_the_ports_share_a_channel():
    assert warnings(two_ports(5), A) == ()
    assert 'all go to "A"' in warnings(two_ports(), A)[0]


def test_check_warns_too(tmp_path, capsys):
    save(two_ports(), path := tmp_path / "song.mid")
    status, out, err = run(capsys, "check", path)
    assert (status, "1 warning" in out) == (0, True)
    assert "[[routes]] with port = 1" in err
