"""A pair of daemons: one leads, and the other plays along in silence, ready to take over."""
