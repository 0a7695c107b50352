"""A looping show under random commands, effects, reloads, port loss and junk, for half an hour.

The show counts: cue n of the loop is `/count n`, so a lost or doubled one shows. Its light levels
and its backing track spell the place in the loop too. In the first half, commands also pause, seek
and change the rate. In the second they do not, so drift shows.
"""

Verdicts = dict[str, bool]  # each finding, and whether it is good


def print_verdicts(verdicts: Verdicts) -> int:
    for finding, good in verdicts.items():
        print("ok    " if good else "FAILED", finding)
    return 0 if all(verdicts.values()) else 1
