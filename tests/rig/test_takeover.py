import pytest

from tests.rig import takeovers
from tests.rig.programs import require
from tests.rig.two_machines import run_apart

pytestmark = [pytest.mark.rig, pytest.mark.realtime]


def test_the_show_goes_on_whatever_happens_to_its_leader(tmp_path):
    for program in ("chromium", "gcc", "jackd", "rsync"):
        require(program)
    run_apart(takeovers.__name__, tmp_path)
