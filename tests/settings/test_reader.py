import codecs
import re
from ipaddress import ip_network

import pytest

from sequencer.control.commands.table import check_command
from sequencer.engine.device_specs import MidiPort, OscPeer
from sequencer.settings.reader import read_settings
from sequencer.settings.toml_file import SettingsError
from sequencer.timeline.routing import Route
from tests.daemon.served import served
from tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "config" / "tsq.toml"
OUTPUTS = 'outputs.synth.midi = "Mein Flügel"\noutputs.desk.osc = "127.0.0.1:8000"\n'


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "tsq.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_settings(path, check_command)

    return read


def test_the_example_stays_on_this_machine():
    settings = read_settings(EXAMPLE, check_command)
    assert (settings.control.listen, settings.control.allow) == (("127.0.0.1", 7770), ())
    devices = [output.device for output in settings.outputs]
    assert devices == [MidiPort("USB MIDI"), OscPeer("127.0.0.1", 8000)]


def test_the_example_plays_as_it_is(desk, tmp_path, monkeypatch):
    monkeypatch.setenv("JACK_DEFAULT_SERVER", "tsq-none")
    with served(tmp_path, "--config", EXAMPLE, "--osc", desk.address, "--midi-api", "jack") as one:
        one.send("/tsq/go")
        assert desk.until("/scene") == ["/light/house 1.0", "/scene Dusk"]


def test_the_examples_in_its_comments_work_too(read):
    settings = read(re.sub(r"^#(?=\S)", "", EXAMPLE.read_text(), flags=re.M))
    synth, lights, sampler, *_ = settings.outputs
    assert synth.destination.latency_ns == 12_000_000
    assert lights.device.tcp_framing == "slip"
    assert (sampler.device.virtual, sampler.destination.chase) == (True, False)
    assert settings.routes[0] == Route(("sampler",), ("Melody",), (1,), None, None, 3, -12)
    assert ip_network("192.0.2.10/32") in settings.control.allow
    assert settings.control.aliases["/1/push2"].arguments == ("Lamps",)
    assert settings.control.feedback[0].peer == OscPeer("127.0.0.1", 9000)


def test_a_routed_output_is_no_default_unless_it_is_the_only_one_of_its_kind(read):
    routes = 'routes = [{ tracks = 2, to = ["bass", "desk"] }]'
    outputs = read(f'{OUTPUTS}outputs.bass.midi = "Moog"\n{routes}').outputs
    assert [each.destination.name for each in outputs if each.destination.default] == [
        "synth",
        "desk",
    ]


def test_paths_are_relative_to_the_file_and_the_library_follows_the_set_list(read, tmp_path):
    assert read("# nothing set").library == tmp_path
    assert read(r"set_list = 'shows\tour.toml'").library == tmp_path / "shows"


@pytest.mark.parametrize(
    ("line", "key", "fix"),
    [
        ('libary = "x"', "libary", "did you mean 'library'?"),
        ("library = 3", "library", "must be text in quotes"),
        ('library = "~no such user/x"', "library", "write the whole path"),
        (r'library = "shows\new"', "library", "write paths with /"),
        ('listen = "7770"', "listen", "there are: library"),
        ('keep_awake = "no"', "keep_awake", "must be true or false"),
        ("outputs.x = {}", "outputs.x.midi", 'either midi = "PORT NAME" or osc'),
        ("outputs.synth.latency = 3", "outputs.synth.latency", "did you mean 'latency_ms'?"),
        ("outputs.synth.latency_ms = nan", "outputs.synth.latency_ms", "to 5000 milliseconds"),
        ('outputs.synth.protocol = "udp"', "outputs.synth.protocol", "only an OSC output"),
        ("outputs.desk.virtual = true", "outputs.desk.virtual", "only a MIDI output"),
        ('outputs.desk.protocol = "tcp"', "outputs.desk.protocol", "tcp-slip, tcp-length"),
        ("outputs.desk.chase = true", "outputs.desk.chase", "list the addresses"),
        ('outputs.desk.chase = "light"', "outputs.desk.chase", "/"),
        ('outputs.x.osc = "eos"', "outputs.x.osc", "write HOST:PORT"),
        ('[routes]\nto = "synth"', "routes", "in double brackets"),
        ("routes = [{ tracks = 1 }]", "routes[1].to", "add to ="),
        ('routes = [{ to = "synht" }]', "routes[1].to", "did you mean 'synth'?"),
        ('routes = [{ to = "synth", channels = [0] }]', "routes[1].channels", "from 1 to 16"),
        ('routes = [{ to = "synth", tracks = 0 }]', "routes[1].tracks", "count from 1"),
        ('routes = [{ to = "synth", address = "/a" }]', "routes[1].address", "no OSC output"),
        ('routes = [{ to = "desk", transpose = 1 }]', "routes[1].transpose", "carries no MIDI"),
        ("control.listen = 70000", "control.listen", "from 1 to 65535"),
        ('control.allow = ["192.0.2.*"]', "control.allow", '"192.0.2.0/24"'),
        ('control.map."/a" = "/tsq/goo"', "control.map./a", "did you mean '/tsq/go'?"),
        ('control.map.a = "/tsq/go"', "control.map.a", "starts with /"),
        ('control.map."/a" = ["/tsq/loop", 1]', "control.map./a", "it takes POS POS"),
        ("feedback = [{}]", "feedback[1].osc", 'add osc = "HOST:PORT"'),
        ('faults.after_crash = "paus"', "faults.after_crash", "did you mean 'pause'?"),
        ("faults.late_limit_ms = 0", "faults.late_limit_ms", "10 to 60000 milliseconds"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(read, tmp_path, line, key, fix):
    with pytest.raises(SettingsError) as caught:
        read(OUTPUTS + line)
    assert str(caught.value).startswith(f"{tmp_path / 'tsq.toml'}: {key}: ")
    assert fix in str(caught.value)


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        (r'library = "C:\Shows"', "write paths with /"),
        ("library = \u201cshows\u201d", "use straight quotes"),
        ("library\u00a0= 'shows'", "no-break space"),
        ("library = shows", "put text in quotes"),
        ("keep_awake = True", "write true or false"),
        ("control.go_guard_ms = 2,5", "a decimal point"),
        ('outputs.synth.midi = "again"', "remove one of the two"),
    ],
)
def test_bad_syntax_names_the_file_the_line_and_the_fix(read, line, fix):
    with pytest.raises(SettingsError, match=rf"tsq\.toml: .*line 3.*{fix}"):
        read(f"{OUTPUTS}{line}\n")


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + OUTPUTS.encode(),
        *(OUTPUTS.encode(each) for each in ("utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(OUTPUTS.replace("\n", each) for each in ("\r\n", "\r", "\r\r\n")),
        OUTPUTS.replace("ü", "u\u0308"),
        OUTPUTS.replace("Mein ", "Mein\u00a0"),
        OUTPUTS + "\x1a",
    ],
)
def test_it_reads_the_same_however_an_editor_saved_it(read, saved):
    assert read(saved) == read(OUTPUTS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('library = "Спектакль"'.encode("cp1251"), "line 1 cannot be read; save the file as UTF-8"),
        (OUTPUTS.encode() + b"# caf\xe9", "line 3 cannot be read"),
        (b"#" * (2**20 + 1), "larger than the limit"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=["code page", "mixed", "size", "depth"],
)
def test_what_cannot_be_read_is_refused(read, content, cause):
    with pytest.raises(SettingsError, match=cause):
        read(content)
