"""Backing tracks, the audible click and LTC, which a process of their own plays.

    the daemon                 |                     the audio process
    Show --> planner --> Plan -+-> process --> player --> mix --> sources --> files, libltc
      ^                        |                 |  ^
      +--------- Pace ---------+-- card_clock <--+  +--> the card's ring

The daemon imports only `messages` and `planner`, which need nothing of the extra `[audio]`.
"""
