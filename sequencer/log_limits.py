"""Logging of what others can cause as often as they like."""

import logging

import trio

_SECONDS_PER_LINE = 2


class RateLimitedLog:
    """After a burst it keeps to a line now and then, and says how many it left out."""

    def __init__(self, log: logging.Logger, level: int, burst: int = 10) -> None:
        self._log, self._level, self._burst = log, level, burst
        self._free_at = float("-inf")
        self._left_out = 0

    def say(self, template: str, *values: object) -> bool:
        """Return whether the line was logged."""
        now = trio.current_time()
        if self._free_at - now > (self._burst - 1) * _SECONDS_PER_LINE:
            self._left_out += 1
            return False
        self._free_at = max(self._free_at, now) + _SECONDS_PER_LINE
        more = f" (and {self._left_out:,} more like it)" if self._left_out else ""
        self._left_out = 0
        self._log.log(self._level, template + more, *values)
        return True
