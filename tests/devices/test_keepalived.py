"""The test stands in for keepalived at the two files. tests/rig/takeovers.py has the real one."""

import os
import select
import subprocess

import pytest

from devices.candidate import Candidate, Peer, Priority
from devices.child import python_command
from devices.keepalived_process import BEAT, KILLED_FILE, PRIORITY_FILE, STATE_FIFO, Role
from tests.rig.programs import wait_until

LONG_MS = 60_000


class Helper:
    def __init__(self, folder, process):
        self.process, self._file = process, folder / PRIORITY_FILE

    def beat(self, priority, milliseconds=LONG_MS):
        self.process.stdin.write(BEAT.pack(priority, milliseconds))

    def priority(self):
        return int(self._file.read_text())

    def stand(self, priority):
        wait_until(lambda: self.beat(priority) or self.priority() == priority, "the priority")

    def role(self):
        assert select.select([self.process.stdout], [], [], 20)[0]
        return Role(self.process.stdout.read(1)[0])


def started(folder):
    command = [*python_command("devices.keepalived_process"), folder]
    return subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@pytest.fixture
def states(tmp_path):
    (tmp_path / PRIORITY_FILE).write_text("100\n")
    (tmp_path / KILLED_FILE).write_text("1")
    os.mkfifo(tmp_path / STATE_FIFO)
    with (tmp_path / STATE_FIFO).open("r+b", 0) as fifo:
        fifo.write(b'INSTANCE "tsq" MASTER 101\n')
        yield fifo


@pytest.fixture
def helper(tmp_path, states):
    with started(tmp_path) as process:
        helper = Helper(tmp_path, process)
        assert helper.role() is Role.UNFIT  # whatever an earlier player was
        assert helper.priority() == 0
        yield helper


def test_a_player_that_freezes_or_dies_stops_standing(helper, states):
    helper.stand(100)
    states.write(b'INSTANCE "tsq" MASTER 101\n')
    assert helper.role() is Role.LEADER
    helper.beat(100, milliseconds=10)
    wait_until(lambda: helper.priority() == 0, "it to give up")
    states.write(b'INSTANCE "tsq" FAULT 101\n')
    assert helper.role() is Role.UNFIT
    helper.stand(50)
    helper.process.stdin.close()
    assert helper.process.wait() == 0
    assert helper.priority() == 0


def test_the_latest_state_is_told_and_so_is_the_end_of_keepalived(helper, states):
    helper.stand(50)
    states.write(b'INSTANCE "tsq" MASTER 51\nINSTANCE "tsq" BACKUP 51\nINSTANCE "web" MASTER 1\n')
    assert helper.role() is Role.SPARE
    states.write(b'\xff\nINSTANCE "tsq" FAULT 51\n')
    assert helper.role() is Role.UNPLUGGED
    states.close()
    assert helper.role() is Role.ABSENT


def test_only_an_elected_or_waiting_machine_would_be_found_killed(helper, states, tmp_path):
    killed = tmp_path / KILLED_FILE
    assert killed.read_text() == "0"
    for state, digit in [(b"BACKUP", "1"), (b"FAULT", "0"), (b"MASTER", "1"), (b"STOP", "0")]:
        states.write(b'INSTANCE "tsq" %b 51\n' % state)
        helper.role()
        assert killed.read_text() == digit


def test_a_machine_without_the_files_is_not_set_up(tmp_path):
    with started(tmp_path) as process:
        assert Helper(tmp_path, process).role() is Role.NOT_SET_UP


def elected(role, peer):
    """A machine that has been in that role for a while, at 100 s."""
    candidate = Candidate(0)
    candidate.become(role, 90)
    candidate.priority(peer, 100)
    return candidate


def test_after_a_split_the_one_that_took_over_outranks_the_one_that_was_cut_off():
    leader, spare = elected(Role.LEADER, Peer.FOLLOWING), elected(Role.SPARE, Peer.LEADING)
    spare.priority(Peer.UNHEARD, 100.1)
    spare.become(Role.LEADER, 100.2)
    for now in (101, 10_000):
        assert spare.priority(Peer.UNHEARD, now) > leader.priority(Peer.UNHEARD, now)
    leader.become(Role.SPARE, 10_001)
    assert spare.priority(Peer.FOLLOWING, 10_002) < leader.priority(Peer.LEADING, 10_002)


def test_a_machine_that_starts_behind_a_blocked_port_is_outranked_by_a_lone_leader():
    leader, newcomer = elected(Role.LEADER, Peer.UNHEARD), Candidate(200)
    assert newcomer.priority(Peer.UNHEARD, 201) is Priority.UNFIT
    newcomer.become(Role.LEADER, 204)
    assert 0 < newcomer.priority(Peer.UNHEARD, 234) < leader.priority(Peer.UNHEARD, 234)


@pytest.mark.parametrize(("peer", "waits"), [(Peer.FOLLOWING, True), (Peer.UNHEARD, False)])
def test_a_machine_that_is_plugged_in_again_listens_first_if_it_had_a_peer(peer, waits):
    candidate = elected(Role.LEADER, peer)
    candidate.become(Role.UNPLUGGED, 101)
    candidate.become(Role.SPARE, 500)
    assert (candidate.priority(Peer.UNHEARD, 530) is Priority.UNFIT) == waits
    assert candidate.priority(Peer.HEARD, 531) is Priority.NEWCOMER


def test_one_that_gives_up_stands_again_later():
    candidate = elected(Role.LEADER, Peer.FOLLOWING)
    candidate.give_up(100)
    assert candidate.priority(Peer.HEARD, 100.5) is Priority.UNFIT
    assert candidate.priority(Peer.HEARD, 102) is not Priority.UNFIT


def test_one_that_has_given_up_stands_again_as_soon_as_the_other_leads():
    candidate = elected(Role.LEADER, Peer.FOLLOWING)
    candidate.give_up(100)
    assert candidate.priority(Peer.LEADING, 100.01) is Priority.UNFIT  # it still has the address
    assert not candidate.is_standing(100.01)
    candidate.become(Role.UNFIT, 100.02)
    assert candidate.priority(Peer.LEADING, 100.03) is Priority.NEWCOMER
    assert not candidate.is_standing(100.03)  # until keepalived says so
    candidate.become(Role.SPARE, 100.2)
    assert candidate.is_standing(100.2)
