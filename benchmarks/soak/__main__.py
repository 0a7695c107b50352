"""Runs the soak's two halves, and gathers the verdicts."""

import argparse
import os
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import benchmarks.soak
from benchmarks.soak import Verdicts, print_verdicts
from benchmarks.soak.actions import Actions
from benchmarks.soak.desk import drift_us, longest_silence, triggers_out_of_turn, unexplained_jumps
from benchmarks.soak.resources import Use, growth, resources
from benchmarks.soak.stage import Stage

MOST_DRIFT_US = 100
MOST_SILENCE_SECONDS = 2


def soak(folder: Path, seconds: float, *, audio: bool) -> Verdicts:
    with ExitStack() as stack:
        stage = Stage(folder, stack, audio=audio)
        actions, daemon, desk = Actions(stage), stage.daemon, stage.desk
        began, began_for_midi, first_frame = time.time_ns(), time.monotonic_ns(), stage.sound.frame
        daemon.send("/tsq/go")
        actions.run(seconds / 10, moving=True)
        early = _settled_resources(stage)
        actions.run(seconds * 4 / 10, moving=True)
        daemon.send("/tsq/rate", 1)
        daemon.status()
        middle = _settled_resources(stage)
        steady_from = len(desk.counts)
        actions.run(seconds / 2, moving=False)
        late = _settled_resources(stage)
        ended, ended_for_midi, last_frame = time.time_ns(), time.monotonic_ns(), stage.sound.frame
        daemon.send("/tsq/stop")
        connected = stage.is_connected()
        time.sleep(1)
        stamps, numbers = map(list, zip(*desk.counts, strict=True))
        jumps = unexplained_jumps(numbers, actions.seeks)
        heard = zip(stage.steady.times, stage.steady.messages, strict=False)
        notes = [stamp for stamp, message in heard if message[0] == 0x91]
        cue_gap = longest_silence(stamps, began, ended)
        note_gap = longest_silence(notes, began_for_midi, ended_for_midi)
        verdicts = {
            f"{len(numbers):,} cues, {jumps} lost or doubled": jumps == 0,
            f"at most {cue_gap:.1f} s without a cue": cue_gap < MOST_SILENCE_SECONDS,
            f"at most {note_gap:.1f} s without a note": note_gap < MOST_SILENCE_SECONDS,
            f"{len(stage.steady.messages):,} MIDI messages, and nothing left sounding": (
                stage.synth().is_silent and bool(notes)
            ),
            f"{actions.done['move']:,} pauses, {actions.resumes_missed} not resumed": (
                actions.resumes_missed == 0
            ),
            "every output connected at the end": connected,
        }
        if audio:  # the show then keeps the card's time, not the system's
            verdicts |= stage.sound.verdicts(first_frame, last_frame)
        else:
            drift = drift_us(stamps[steady_from:])
            verdicts[f"drift {drift:+.1f} µs"] = abs(drift) < MOST_DRIFT_US
        verdicts |= _effect_verdicts(stage, actions)
        for node in stage.nodes:  # before the daemon ends its streams
            verdicts |= node.verdicts(desk.counts, ended)
    print(", ".join(f"{name} x {count:,}" for name, count in actions.done.items()))
    return verdicts | growth(early, middle, late)


def _settled_resources(stage: Stage) -> dict[str, Use]:
    time.sleep(2)  # for the last connections to close
    return resources(stage.daemon.process.pid)


def _effect_verdicts(stage: Stage, actions: Actions) -> Verdicts:
    triggers, begun = stage.desk.triggers, stage.desk.effects_begun
    started, cleared = actions.done["start_effect"], actions.done["clear_effect"]
    wrong = triggers_out_of_turn(triggers)
    left = ", ".join(f"{name} x {count}" for name, count in actions.left_behind.items())
    return {
        f"{started:,} effects started, {begun:,} heard": begun == started > 0,
        f"{len(triggers):,} triggers of effects, {wrong} lost or doubled": wrong == 0,
        f"{cleared:,} effects ended, leaving {left or 'nothing'}": cleared > 0 and not left,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser("scripts/soak", description=benchmarks.soak.__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument(
        "--no-audio", action="store_true", help="leave the backing track out, and judge drift"
    )
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["STATE_DIRECTORY"] = os.environ["RUNTIME_DIRECTORY"] = scratch
        sys.exit(print_verdicts(soak(Path(scratch), flags.minutes * 60, audio=not flags.no_audio)))
