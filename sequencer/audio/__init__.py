"""Backing tracks, the audible click and LTC, which a process of their own plays.

    the daemon                 |              the audio process               |  the card's callback
    Show --> planner --> Plan -+-> playing --> player --> mix --> VoiceList --+-> mixer.c
      ^                        |     |           `-> sources, matrix          |     |
      +--------- Pace ---------+-- card_clock <---------- sightings ----------+-----+

The daemon imports only `messages` and `planner`, which need nothing of the extra `[audio]`.
"""
