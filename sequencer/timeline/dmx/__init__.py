"""DMX between a file and an output: the rig, what messages mean on it, and levels."""
