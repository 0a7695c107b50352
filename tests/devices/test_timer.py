import pytest
import trio

from devices.timer import KernelTimer, PortableTimer


@pytest.fixture(params=[KernelTimer, PortableTimer])
async def timer(request):
    timer = request.param()
    yield timer
    timer.close()


async def test_it_never_rings_early(timer):
    for _ in range(3):
        alarm = timer.now() + 3_000_000
        timer.set(alarm)
        await timer.wait()
        assert timer.now() >= alarm
        assert timer.spin_until(alarm + 1_000_000) >= alarm + 1_000_000


async def test_the_alarm_can_be_moved_while_a_task_waits(timer):
    timer.set(timer.now() + 3600 * 10**9)
    with trio.fail_after(20):
        async with trio.open_nursery() as nursery:
            nursery.start_soon(timer.wait)
            await trio.sleep(0.01)
            assert nursery.child_tasks
            timer.set(timer.now())


async def test_turning_it_off_forgets_a_ring(timer):
    timer.set(timer.now())
    timer.set(None)
    with trio.move_on_after(0.02) as waited:
        await timer.wait()
    assert waited.cancelled_caught


@pytest.mark.parametrize("waking_us", [5, 100, 200])
def test_it_spins_about_as_long_as_the_machine_takes_to_wake(waking_us):
    timer, clock, readings = KernelTimer(), 0, 0

    def now():
        nonlocal clock, readings
        clock, readings = clock + 1000, readings + 1
        return clock

    def nap(_, __, end, ___):
        nonlocal clock
        clock = end[0] * 10**9 + end[1] + waking_us * 1000

    timer.now, timer._sleep = now, nap
    lateness = []
    for _ in range(2000):
        deadline = clock + timer.lead_ns
        lateness.append(timer.spin_until(deadline) - deadline)
    timer.close()
    assert min(lateness) >= 0
    assert sum(each > 1000 for each in lateness) <= 20
    assert readings / 2000 < 30  # microseconds of spinning
