"""Recording. docs/guides/recording.md describes it.

`recorder` moves messages from the inputs through `take`, which is pure, into `take_file`. A song
plays in a process of its own (`song`, `song_worker`), where none of that can hold it up.
"""
