"""An audio process. Its first argument names its loop, which is given the others."""

import os
import sys
from importlib import import_module

from devices.child import end_within, leave_signals_to_parent
from devices.realtime import ask_kernel
from sequencer.audio.messages import Trouble
from sequencer.audio.pipes import Pipes
from sequencer.timeline.sounds import INSTALL

_PRIORITY = 20  # under the scheduler's and JACK's, over everything ordinary


def raise_priority() -> None:
    """Call it once the slow work of starting is done."""
    ask_kernel(_PRIORITY)


def main(loop: str, *arguments: str) -> None:
    leave_signals_to_parent("SIGTERM")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    pipes = Pipes()
    try:
        import_module(f"sequencer.audio.{loop}").run(pipes, raise_priority, *arguments)
    except ImportError:
        pipes.tell(Trouble(INSTALL, is_fatal=True))
    except OSError as error:
        pipes.tell(Trouble(str(error), is_fatal=True))
    except Exception as error:
        pipes.tell(Trouble(f"{type(error).__name__}: {error}", is_fatal=True))
    end_within(1)  # on the way out, PortAudio would wait for ever for a card that has gone


if __name__ == "__main__":
    main(*sys.argv[1:])
