"""Tries a law on seeded random scripts, and cuts one that breaks it down to what matters.

A law is a function of a script and a Random. It makes two scripts of the one, performs both, and
passes what they got to `same`. TSQ_LAW_SEEDS=500 tries more seeds, and TSQ_LAW_SEEDS=17-17 one.
"""

import gc
import logging
import os
from copy import deepcopy
from itertools import zip_longest
from random import Random

import pytest

from tests.laws.shows import random_script

_MOST_DIFFERENCES = 6
_SEEDS_BETWEEN_COLLECTIONS = 20


class Broken(Exception):
    pass


def law(seeds, **shape):
    """Make a test of it. `shape` is for `random_script`."""

    def decorate(function):
        def test():
            tried = _seeds(seeds)
            if failed := [seed for seed in tried if breach(function, draw(seed), seed)]:
                story = shrunk(function, draw(failed[0]), failed[0])
                pytest.fail(f"broken by seeds {failed} of {len(tried)}. The first:\n{story}", False)

        def draw(seed):
            return random_script(Random(f"{function.__name__} {seed}"), **shape)

        test.__doc__, test.law, test.draw = function.__doc__, function, draw
        return test

    return decorate


def same(one, other, view, within=0):
    """`view` gives a dict for each of two Received. Times may differ by `within` seconds."""
    ours, theirs = view(one), view(other)
    differences = [
        f"{key}: {difference}"
        for key in ours | theirs
        if (difference := _difference(ours.get(key), theirs.get(key), within))
    ]
    require(not differences, one, other, *differences[:_MOST_DIFFERENCES])


def require(holds, one, other, *otherwise):
    if not holds:
        lines = [*_both(one.script.lines(), other.script.lines()), f"  at {one.ended:.4f}: the end"]
        raise Broken("\n".join([*lines, *(f"=> {each}" for each in otherwise)]))


def _both(ours, theirs):
    """As one script, with 1 or 2 before what only that run has."""
    lines = [(" " if line in theirs else "1", line) for line in ours]
    lines += [("2", line) for line in theirs if line not in ours]
    lines.sort(key=lambda pair: float(pair[1][3:].split(":")[0]) if pair[1][:3] == "at " else 0)
    return [f"{mark} {line}" for mark, line in lines]


def _difference(ours, theirs, within):
    if isinstance(ours, list) and isinstance(theirs, list):
        pairs = (pair for pair in zip_longest(ours, theirs) if not _is_close(*pair, within))
        ours, theirs = next(pairs, (None, None))
    return None if _is_close(ours, theirs, within) else f"run 1 has {ours}, run 2 has {theirs}"


def _is_close(ours, theirs, within):
    if isinstance(ours, float) and isinstance(theirs, float):
        return abs(ours - theirs) <= within + 2e-6
    if isinstance(ours, list | tuple) and type(ours) is type(theirs) and len(ours) == len(theirs):
        return all(_is_close(*pair, within) for pair in zip(ours, theirs, strict=True))
    return ours == theirs


def _seeds(default):
    first, _, last = os.environ.get("TSQ_LAW_SEEDS", str(default)).partition("-")
    return range(int(first), int(last) + 1) if last else range(int(first))


def breach(function, script, seed):
    """How the script breaks the law, or None."""
    if seed % _SEEDS_BETWEEN_COLLECTIONS == _SEEDS_BETWEEN_COLLECTIONS - 1:
        gc.collect()  # dead daemons keep files mapped, and a long trial would run out of them
    logging.disable()
    try:
        function(deepcopy(script), Random(seed))
    except Broken as broken:
        return str(broken)
    except Exception as error:
        error.add_note("\n".join([f"with seed {seed}, made from:", *script.lines()]))
        raise
    finally:
        logging.disable(logging.NOTSET)
    return None


def shrunk(function, script, seed):
    """Drop steps, settings, keys, stems and rows, for as long as the law stays broken."""
    story = breach(function, script, seed)
    parts = [script.steps, script.settings]
    parts += [part for cue in script.cues for part in (cue.rows, cue.keys, cue.stems)]

    def drop(part, places):
        nonlocal story
        whole = part.copy()
        for place in places:
            del part[place]
        try:
            shorter = breach(function, script, seed)
        except Exception:  # what is left is no show, such as a cue with nothing to do
            shorter = None
        if shorter:
            story = shorter
        else:
            part.clear()
            (part.update if isinstance(part, dict) else part.extend)(whole)
        return shorter

    for part in [*parts, script.steps]:
        places = list(part) if isinstance(part, dict) else range(len(part))[::-1]
        if places and not drop(part, places) and len(places) > 1:
            for place in places:
                drop(part, [place])
    return story
