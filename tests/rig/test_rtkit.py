"""Real-time priority for an ordinary user, from the real RealtimeKit."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.rig.programs import wait_until
from tests.rig.rtkit import ORDINARY_USER, demote_all, realtimekit
from tests.shows import cue, written
from tests.support import REPOSITORY, TSQ

pytestmark = pytest.mark.rig

GRANTED = os.SCHED_RR | os.SCHED_RESET_ON_FORK
SPINNER = """
import json, os, threading, time
from devices import realtime
{sabotage}
assert realtime.raise_priority() is None
policies = []
def helper():
    realtime.adopt_priority()
    policies.append(os.sched_getscheduler(0))
(thread := threading.Thread(target=helper)).start()
thread.join()
until = time.thread_time() + 0.6
while time.thread_time() < until:
    pass
policies.append(os.sched_getscheduler(0))
realtime.drop_priority()
print(json.dumps([*policies, os.sched_getscheduler(0) & ~os.SCHED_RESET_ON_FORK]))
"""
SOUND_LIBRARY = """
import json, os, threading
from devices import realtime
earlier, callback = (threading.Thread(target=threading.Event().wait, daemon=True) for _ in "ab")
earlier.start()
with realtime.promoting_new_threads():
    callback.start()
threads = 0, earlier.native_id, callback.native_id
print(json.dumps([os.sched_getparam(each).sched_priority for each in threads]))
"""


@pytest.fixture(scope="module")
def as_a_user():
    with realtimekit() as variables:
        yield {"env": os.environ | variables, "cwd": REPOSITORY, "text": True}


def run(*command, **options):
    command = [*ORDINARY_USER, *map(str, command)]
    return subprocess.run(command, capture_output=True, timeout=60, check=False, **options)


@pytest.mark.realtime
def test_three_times_its_limit_without_a_pause_gets_nobody_killed(as_a_user):
    ended = run(sys.executable, "-c", SPINNER.format(sabotage=""), **as_a_user)
    assert json.loads(ended.stdout) == [GRANTED, GRANTED, os.SCHED_OTHER], ended.stderr


@pytest.mark.realtime
def test_without_our_naps_it_would(as_a_user):
    program = SPINNER.format(sabotage="time.sleep = lambda _: None")
    assert run(sys.executable, "-c", program, **as_a_user).returncode == -signal.SIGKILL


@pytest.mark.realtime
def test_a_file_too_dense_to_keep_up_with_plays_to_its_end(as_a_user, desk, tmp_path):
    path = written(tmp_path / "flood.tsq1", [cue(n // 1000, "/x") for n in range(50_000)])
    played = run(*TSQ, "play", path, "--osc", desk.address, **as_a_user)
    assert (played.returncode, "no real-time priority" in played.stderr) == (0, False)


def test_a_sound_librarys_thread_outranks_the_player_and_no_other_is_touched(as_a_user):
    ended = run(sys.executable, "-c", SOUND_LIBRARY, **as_a_user)
    assert json.loads(ended.stdout) == [0, 0, 11], ended.stderr


def test_the_player_asks_again_for_what_a_sleep_has_taken(as_a_user, tmp_path):
    path = written(tmp_path / "long.tsq1", [cue(600_000, "/x")])
    with subprocess.Popen([*ORDINARY_USER, *TSQ, "play", path], **as_a_user) as player:
        try:
            wait_until(lambda: os.sched_getscheduler(player.pid) == GRANTED, "priority")
            demote_all(as_a_user["env"])
            wait_until(lambda: os.sched_getscheduler(player.pid) == GRANTED, "priority again")
        finally:
            player.terminate()


def test_and_so_does_a_sound_librarys_process(as_a_user):
    command = [*ORDINARY_USER, sys.executable, "-uc", SOUND_LIBRARY + "print(threads[2]); input()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes, **as_a_user) as process:
        _, callback = process.stdout.readline(), int(process.stdout.readline())
        demote_all(as_a_user["env"])
        wait_until(lambda: os.sched_getparam(callback).sched_priority == 11, "priority again")
        process.communicate("\n")


def test_the_doctor_says_who_grants_it(as_a_user):
    said = run(*TSQ, "doctor", **as_a_user).stdout
    assert "ok    real-time priority: RealtimeKit grants SCHED_RR 10" in said


def test_a_bus_that_is_not_there_is_a_plain_refusal(tmp_path):
    if os.geteuid():
        pytest.skip("only root can become the ordinary user")
    program = "from devices import realtime; print(realtime.raise_priority())"
    environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none"}
    said = run(sys.executable, "-c", program, env=environment, cwd=REPOSITORY, text=True).stdout
    assert said.startswith("the rtprio limit is 0 and there is no RealtimeKit")
