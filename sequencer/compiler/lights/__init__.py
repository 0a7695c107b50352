"""Works out, at load, the frames of a file's looks, fades and effects on one rig.

The frames become ordinary rows, which is why a seek, a loop or a recovery shows what playing
through would.

`script` gives the rows to the `desk`, which has the rules. That finds the `parts` of the rig that a
row names (`subjects`), and starts `motions` on them. The `stage` runs those, and `frames` makes
the messages.
"""
