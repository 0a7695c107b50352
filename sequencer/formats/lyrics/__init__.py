"""Words for the singer. docs/reference/lyrics.md has what each format may hold.

`lrc` and `srt` read lines that have times, and `events` finds those of a sequence. `chordpro` reads
a chart, which has none until `tying` gives each section that of a marker; `chords` transposes it.
"""
