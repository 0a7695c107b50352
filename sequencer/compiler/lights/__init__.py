"""Works out, at load, the frames of a file's looks, fades and effects on one rig.

The frames become ordinary rows, which is why a seek, a loop or a recovery shows what playing
through would. `desk` has the rules, and gives each row to the `parts` of the rig that it names.
`motions` knows where a fade or an effect has got to, and `frames` makes messages of that.
"""
