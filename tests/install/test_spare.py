"""Installing the election. tests/rig/takeovers.py runs what is installed."""

import json
import os

import pytest

from sequencer.cli.doctor_checks import Verdict, spare
from sequencer.cli.main import main
from sequencer.settings.reader import read_settings

BOTH = '["10.0.0.11:7770", "10.0.0.12:7770"]'
UNITS = "etc/systemd/system"


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    """`ip` says that this machine is 10.0.0.12, and that it has the shared address just now."""
    links = {"wlan0": [("10.9.0.5", 16)], "enp2s0": [("10.0.0.10", 32), ("10.0.0.12", 24)]}
    listed = [
        {"ifname": name, "addr_info": [{"local": it, "prefixlen": bits} for it, bits in addresses]}
        for name, addresses in links.items()
    ]
    (tmp_path / "ip").write_text(f"#!/bin/sh\necho '{json.dumps(listed)}'")
    (tmp_path / "ip").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")


@pytest.fixture
def root(tmp_path):
    return tmp_path / "root"


@pytest.fixture
def service(tmp_path, root, capsys):
    def run(*words, peer=BOTH, address='address = "10.0.0.10"', status=0):
        (tmp_path / "tsq.toml").write_text(f'library = "."\n[spare]\npeer = {peer}\n{address}')
        places = ["--config", str(tmp_path / "tsq.toml"), "--root", str(root)]
        assert main(["service", *words, *places]) == status
        return "".join(capsys.readouterr())

    return run


def files(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if not path.is_dir()}


@pytest.mark.parametrize("peer", [BOTH, '"10.0.0.11:7770"'])
def test_the_configuration_fits_the_network(service, root, peer):
    service("install", peer=peer)
    text = " ".join((root / "etc/keepalived/tsq.conf").read_text().split())
    assert "interface enp2s0 unicast_src_ip 10.0.0.12 unicast_peer { 10.0.0.11 }" in text
    assert "virtual_ipaddress { 10.0.0.10/32 }" in text
    assert (root / UNITS / "multi-user.target.wants/tsq-keepalived.service").is_symlink()
    assert "nothing to do" in service("install", peer=peer)


def test_it_goes_again_with_the_shared_address_and_with_the_service(service, root):
    service("install", address="")
    without = files(root)
    service("install")
    assert len(files(root) - without) == 5
    service("install", address="")
    assert files(root) == without
    service("install")
    service("uninstall")
    assert files(root) == {"etc/tsq/web-token"}


def test_somebodys_own_configuration_is_never_touched(service, root):
    (root / "etc/keepalived").mkdir(parents=True)
    (usual := root / "etc/keepalived/keepalived.conf").write_text("mine")
    (namesake := root / "etc/keepalived/tsq.conf").write_text("mine too")
    assert "tsq.conf was not written by tsq" in service("install", status=1)
    service("uninstall")
    assert namesake.read_text() == "mine too"
    namesake.unlink()
    service("install")
    service("uninstall")
    assert usual.read_text() == "mine"


def test_a_users_player_leaves_keepalived_to_root(service, root, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", "/home/crew/.config")
    assert "service install --keepalived --config" in service("install", "--user")
    users = files(root)
    assert all(name.startswith("home/crew/") for name in users)
    service("install", "--keepalived")
    assert {name.rpartition("/")[2] for name in files(root) - users} == {
        "tsq.conf",
        "tsq-spare.conf",
        "tsq-keepalived.service",
    }
    assert "has no spare.address" in service("install", "--keepalived", address="", status=1)


@pytest.mark.parametrize(
    ("peer", "address", "cause"),
    [
        ('"10.0.0.12:7770"', "10.0.0.10", "it is this machine"),
        ('["10.0.0.11:7770", "10.0.0.13:7770"]', "10.0.0.10", "neither of its addresses"),
        ('"127.0.0.1:7771"', "10.0.0.10", "an IPv4 address on the network"),
        ('"10.1.0.11:7770"', "10.0.0.10", "no address on that network"),
        (BOTH, "10.0.0.11", "choose a free one"),
        (BOTH, "10.0.1.10", "must be in 10.0.0.0/24"),
    ],
)
def test_addresses_that_cannot_work_are_refused(service, root, tmp_path, peer, address, cause):
    assert cause in service("install", peer=peer, address=f'address = "{address}"', status=1)
    assert not root.exists()
    listening, addresses = spare.check(read_settings(tmp_path / "tsq.toml", lambda _: None))
    assert (listening.verdict, addresses.verdict) == (Verdict.FAIL, Verdict.FAIL)
    assert 'control.listen = "0.0.0.0:7770"' in listening.fix
    assert cause in addresses.text
