"""A peer in an Ableton Link session, through aalink, which is optional.

aalink takes locks that threads of ordinary priority hold, and those threads take the GIL. So it
lives in a process of its own, and the player reckons the beat from that process's last reading.
"""

import math
import struct
from collections.abc import Callable
from importlib.util import find_spec

import trio

from devices.child import python_command, start_child
from devices.clock import now_ns
from devices.output import DeviceError

FIRST_TEMPO = 120.0
REQUEST = struct.Struct("dddq")  # tempo, quantum, beat and its clock; NaN asks for no change
READING = struct.Struct("qddq")  # peers, tempo, beat and its clock

_MINUTE_NS = 60 * 10**9
_POLL_SECONDS = 0.01
_RESTART_SECONDS = 1
_LONGEST_ANSWER_SECONDS = 10  # the first includes starting Python
_LONGEST_GOODBYE_SECONDS = 1


def require_link() -> None:
    if find_spec("aalink") is None:
        raise DeviceError(
            "Ableton Link needs the extra: run `pipx runpip tsq-sequencer install "
            "'tsq-sequencer[link]'`, or on a show machine "
            "`sudo /opt/tsq/bin/pip install 'tsq-sequencer[link]'`"
        )


def beats_in(length_ns: int, tempo: float) -> float:
    return length_ns * tempo / _MINUTE_NS


class LinkSession:
    """Nothing here waits for Link. A change counts at once, and `run` passes it on."""

    def __init__(self, delay_ns: Callable[[], int] = int) -> None:
        """What is played is heard `delay_ns()` later, so our beats come that much before Link's."""
        self.peers = 0
        self._delay_ns = delay_ns
        self._tempo, self._quantum = FIRST_TEMPO, 4.0
        self._beat, self._clock = 0.0, now_ns()
        self._whole_bars = 0.0  # the beats by which our count is ahead of Link's
        self._tempo_is_new = self._beat_is_new = False

    @property
    def tempo(self) -> float:
        return self._tempo

    @tempo.setter
    def tempo(self, tempo: float) -> None:
        now = now_ns()
        self._beat, self._clock = self.beat_at(now), now
        self._tempo, self._tempo_is_new = tempo, True

    @property
    def quantum(self) -> float:
        return self._quantum

    @quantum.setter
    def quantum(self, quantum: float) -> None:
        self._quantum = quantum
        self._take_phase(self._beat - self._whole_bars, self._clock)

    def beat_at(self, clock: int) -> float:
        return self._beat + beats_in(clock - self._clock, self._tempo)

    def request_beat(self, beat: float, clock: int) -> None:
        self._beat, self._clock, self._whole_bars, self._beat_is_new = beat, clock, 0.0, True

    async def run(
        self,
        on_problem: Callable[[str], object],
        task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED,
    ) -> None:
        """Be in the session on the local network. It has started once it has tried to join."""

        def started() -> None:
            nonlocal task_status
            task_status.started()
            task_status = trio.TASK_STATUS_IGNORED

        while True:
            try:
                await self._run_process(started)
            except trio.TooSlowError:
                on_problem("its process does not answer")
            except (EOFError, trio.BrokenResourceError):
                on_problem("its process has ended")
            except OSError as error:
                on_problem(f"its process cannot be started: {error}")
            started()
            self.peers, self._tempo_is_new, self._beat_is_new = 0, True, True
            await trio.sleep(_RESTART_SECONDS)

    async def _run_process(self, on_reading: Callable[[], None]) -> None:
        process = await start_child(python_command("devices.link_process"))
        try:
            while True:
                with trio.fail_after(_LONGEST_ANSWER_SECONDS):
                    await process.stdin.send_all(self._take_request())
                    if not (reading := await process.stdout.receive_some(READING.size)):
                        raise EOFError
                self._take_reading(*READING.unpack(reading))
                on_reading()
                await trio.sleep(_POLL_SECONDS)
        finally:
            await process.stop(_LONGEST_GOODBYE_SECONDS)

    def _take_request(self) -> bytes:
        tempo = self._tempo if self._tempo_is_new else math.nan
        beat = self._beat if self._beat_is_new else math.nan
        self._tempo_is_new = self._beat_is_new = False
        return REQUEST.pack(tempo, self._quantum, beat, self._clock + self._delay_ns())

    def _take_reading(self, peers: int, tempo: float, beat: float, clock: int) -> None:
        self.peers = peers
        if not (self._tempo_is_new or self._beat_is_new):  # or it would undo the change
            self._take_phase(beat, clock - self._delay_ns())
            self._tempo = tempo

    def _take_phase(self, beat: float, clock: int) -> None:
        """Our count moves by half a bar at most, whichever session Link joins."""
        self._whole_bars = self._quantum * round((self.beat_at(clock) - beat) / self._quantum)
        self._beat, self._clock = beat + self._whole_bars, clock
