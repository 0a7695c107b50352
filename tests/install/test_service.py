"""`tsq service` against a scratch root. tests/rig/test_service_unit.py has real systemd."""

import os
import pwd
import shutil
import struct
import subprocess
from contextlib import nullcontext
from pathlib import Path

import pytest

from sequencer.cli.main import main
from sequencer.install.access import require_readable
from sequencer.install.steps import RunCommand
from sequencer.install.units import CONSOLE, PLAYER, Scope, settings_in, unit_text
from sequencer.model.errors import TsqError
from tests.rig.programs import require
from tests.support import REPOSITORY

SYSTEM, USER = Scope(is_user=False), Scope(is_user=True)
EXAMPLE = REPOSITORY / "config" / "tsq.toml"
RELEASED = REPOSITORY / "tests" / "compatibility" / "61f625d" / "installed"
UNITS = "etc/systemd/system"


@pytest.fixture
def root(tmp_path):
    return tmp_path / "root"


@pytest.fixture
def service(root, capsys):
    def run(*words, status=0):
        assert main(["service", *map(str, words), "--root", str(root)]) == status
        return "".join(capsys.readouterr())

    return run


def files(root):
    found = (path for path in root.rglob("*") if path.is_file() and not path.is_symlink())
    return {str(path.relative_to(root)): path.read_text() for path in found}


@pytest.mark.parametrize("name", [PLAYER, CONSOLE])
def test_in_the_usual_places_a_unit_is_the_shipped_file(name):
    text = unit_text(name, SYSTEM, ["/opt/tsq/bin/tsq"], SYSTEM.usual_settings, [Path("/srv/tsq")])
    assert text == (REPOSITORY / "systemd" / name).read_text()


def test_install_says_what_it_writes_and_a_second_time_has_nothing_to_do(service, root):
    planned = service("install", "--config", EXAMPLE, "--dry-run")
    assert not root.exists()
    assert service("install", "--config", EXAMPLE).startswith(planned)
    written = files(root)
    assert len(written) == 5
    assert all(f"write {root / name}\n" in planned for name in written)
    assert "nothing to do" in service("install")
    assert files(root) == written
    assert service("print") == written[f"{UNITS}/{PLAYER}"]
    assert service("print", "--web") == written[f"{UNITS}/{CONSOLE}"]


@pytest.mark.parametrize("umask", [0, 0o077])
def test_only_the_token_is_private(service, root, umask):
    usual = os.umask(umask)
    try:
        service("install", "--config", EXAMPLE)
    finally:
        os.umask(usual)
    made = (path for path in root.rglob("*") if not path.is_symlink())
    modes = {path.name: path.stat().st_mode & 0o777 for path in made}
    assert modes.pop("web-token") == 0o600
    assert set(modes.values()) == {0o644, 0o755}


def test_uninstall_leaves_the_token_and_the_users_own_changes(service, root):
    service("install", "--config", EXAMPLE, "--web-listen", "127.0.0.1:7781")
    assert "LISTEN=127.0.0.1:7781" in files(root)[f"{UNITS}/{CONSOLE}.d/listen.conf"]
    (root / UNITS / f"{CONSOLE}.d" / "override.conf").write_text("mine")
    service("uninstall")
    assert set(files(root)) == {"etc/tsq/web-token", f"{UNITS}/{CONSOLE}.d/override.conf"}
    assert "nothing to do" in service("uninstall")


@pytest.mark.rig
def test_systemd_finds_the_units_of_an_image_enabled(service, root):
    def states():
        asked = [require("systemctl"), "--root", root, "is-enabled", PLAYER, CONSOLE]
        return subprocess.run(asked, capture_output=True, text=True, check=False).stdout.split()

    service("install", "--config", EXAMPLE, "--no-start")
    assert states() == ["disabled", "disabled"]
    service("install")
    assert states() == ["enabled", "enabled"]
    service("uninstall")
    assert not any(path.is_symlink() for path in root.rglob("*"))


def test_a_users_units_touch_only_that_users_folder(service, root, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", "/home/crew/.config")
    service("install", "--user", "--no-web", "--config", EXAMPLE)
    assert list(files(root)) == ["home/crew/.config/systemd/user/tsq.service"]


def test_an_upgrade_keeps_the_choice_of_a_console_and_a_flag_changes_it(service, root):
    def has_console(*flags):
        service("install", "--config", EXAMPLE, *flags)
        return (root / UNITS / CONSOLE).exists()

    turns = [["--no-web"], [], ["--web"], [], ["--no-web"], ["--web-listen", "7781"]]
    assert [has_console(*flags) for flags in turns] == [False, False, True, True, False, True]


def test_a_unit_that_is_replaced_is_kept(service, root):
    shutil.copytree(RELEASED, root)
    before = files(root)
    assert "--config /etc/tsq/tsq.toml\n" in service("print")
    service("install", "--config", EXAMPLE)
    before["etc/sysusers.d/tsq.conf"] += "m tsq dialout\n"
    for name, text in before.items():
        assert files(root)[f"{name}.bak" if name.endswith(".service") else name] == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [(None, "tsq init"), ("librari = 1", "librari"), ('library = "gone"', "gone is not a folder")],
)
def test_settings_that_would_not_start_are_refused_first(service, root, tmp_path, text, cause):
    if text:
        (tmp_path / "tsq.toml").write_text(text)
    assert cause in service("install", "--config", tmp_path / "tsq.toml", status=1)
    assert not root.exists()


@pytest.mark.parametrize("scope", [SYSTEM, USER])
@pytest.mark.parametrize("folder", ["/srv/Bob's 100% $HOME", "/home/zoë/%E", "/srv/a;b"])
def test_an_odd_path_is_found_again(scope, folder):
    settings = Path(folder, "tsq.toml")
    assert settings_in(unit_text(PLAYER, scope, ["/bin/tsq"], settings, []), scope) == settings


def test_a_path_cannot_add_a_line_to_the_unit():
    with pytest.raises(TsqError, match="cannot name"):
        unit_text(PLAYER, SYSTEM, ["/bin/tsq"], Path("/srv/a\nUser=root"), [])


def test_a_program_that_systemd_would_not_start_is_refused():
    with pytest.raises(TsqError, match="path without a '"):
        unit_text(PLAYER, SYSTEM, ["/opt/Bob's/tsq"], Path("/x.toml"), [])


def test_only_the_folders_needed_are_let_in_from_a_home():
    folders = map(Path, ["/home/a/venv", "/home/a/venv/lib", "/home/a/my show", "/srv/tsq"])
    text = unit_text(PLAYER, SYSTEM, ["/home/a/venv/bin/tsq"], Path("/x.toml"), list(folders))
    assert [line for line in text.split("\n") if line.startswith(("Bind", "ProtectHome"))] == [
        "ProtectHome=tmpfs",
        'BindReadOnlyPaths="/home/a/my show"',
        "BindReadOnlyPaths=/home/a/venv",
    ]


def test_what_the_services_account_could_not_read_is_named(tmp_path):
    show = tmp_path.resolve() / "show"
    show.mkdir()
    (song := show / "song.mid").touch()
    for folder_mode, file_mode, culprit in [(0o750, 0o644, show), (0o755, 0o640, song)]:
        show.chmod(folder_mode)
        song.chmod(file_mode)
        with pytest.raises(TsqError, match=f"chmod o.rX {culprit}`"):
            require_readable([song], None, let_in=[show])
    song.chmod(0o644)
    require_readable([song], None, let_in=[show])


@pytest.mark.parametrize(
    ("listed", "mask", "others", "is_read"),
    [("root", 5, 0, False), ("nobody", 5, 0, True), ("nobody", 4, 5, False), ("root", 5, 5, True)],
)
def test_an_access_list_counts_only_for_those_in_it(tmp_path, listed, mask, others, is_read):
    (media := tmp_path.resolve() / "media").mkdir()
    entries = [(1, 7, 0), (2, 5, pwd.getpwnam(listed).pw_uid), (4, 0, 0), (16, mask, 0)]
    packed = b"".join(struct.pack("<HHI", *each) for each in [*entries, (32, others, 0)])
    try:
        os.setxattr(media, "system.posix_acl_access", struct.pack("<I", 2) + packed)
    except OSError:
        pytest.skip("this file system has no access lists")
    with nullcontext() if is_read else pytest.raises(TsqError, match="could not read"):
        require_readable([media], "nobody", let_in=[media])


def test_a_command_that_fails_is_reported_in_its_own_words():
    with pytest.raises(TsqError, match="failed: no bus"):
        RunCommand(("sh", "-c", "echo no bus >&2; exit 1")).take()
