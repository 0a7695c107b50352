"""Which tests run, and when: marks from what they need, and their turns among the workers."""

import fcntl
import gc
import os
from pathlib import Path

import pytest
from hypothesis.internal.conjecture import providers

# A test that uses one of these fixtures gets the mark of the same name.
NEEDED_FIXTURES = ("browser", "corpus", "installed", "jack")
# What the quick suite does without. pyproject.toml says what each mark means.
SLOW_NEEDS = {*NEEDED_FIXTURES, "realtime", "rig", "vm"}
# Tests with one of these marks share a worker, and so what it has built or started for them.
# Groups start in this order, with all other tests at 0: the long ones early, and those that run
# alone last, since they wait for everything else anyway.
GROUP_ORDER = {"vm": 2, "realtime": 1, "browser": -2, "installed": -1}
# The emulated machine must outrank other tests to keep its watchdog content, and would starve them.
ALONE = ("realtime", "vm")
# Each worker may run a JACK server, and a machine has room for eight.
MOST_WORKERS = 6
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _is_quick_suite(config):
    return config.args_source is config.ArgsSource.TESTPATHS and not config.option.markexpr


def _is_worker(config):
    return hasattr(config, "workerinput")


def pytest_configure(config):
    if _is_quick_suite(config):
        config.option.markexpr = "not slow"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """More than the cores, since slow tests often wait. Each costs a collection of all tests."""
    if len(config.args) == 1 and ".py" in config.args[0]:
        return 0
    extra = 0 if _is_quick_suite(config) else 2
    return min((os.cpu_count() or 1) + extra, MOST_WORKERS)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector from searching the imported modules again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    order = {}
    for item in items:
        for name in NEEDED_FIXTURES:
            if name in item.fixturenames:
                item.add_marker(name)
        marks = {mark.name for mark in item.iter_markers()}
        if marks & SLOW_NEEDS and "smoke" not in marks:
            item.add_marker("slow")
        group = next((name for name in GROUP_ORDER if name in marks), None)
        if group and _is_worker(item.config):
            item.add_marker(pytest.mark.xdist_group(group))
        order[item] = GROUP_ORDER.get(group, 0)
    items.sort(key=order.get)


def pytest_collection_finish(session):
    """Hypothesis draws on the constants in whichever of our modules have been imported so far.

    Fix them here, or a seeded test's examples would depend on what its worker ran before it.
    There is no public way.
    """
    if _is_worker(session.config):
        constants = providers._get_local_constants()
        providers._get_local_constants = lambda: constants


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A worker dies if it has to pass on what a test logged, and that is not valid Unicode."""
    report = yield
    report.sections = [
        (title, text.encode(errors="backslashreplace").decode()) for title, text in report.sections
    ]
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """While a test runs that needs the machine alone, no other worker runs anything."""
    if not _is_worker(item.config):
        return (yield)
    # Each worker's temporary folder is inside that of the whole run.
    with Path(item.config.option.basetemp).with_name("machine.lock").open("a") as lock:
        is_alone = any(map(item.get_closest_marker, ALONE))
        fcntl.flock(lock, fcntl.LOCK_EX if is_alone else fcntl.LOCK_SH)
        try:
            return (yield)
        finally:
            fcntl.flock(lock, fcntl.LOCK_UN)  # closing is not enough if a test has forked
