"""Play time: transports, the mixer, notes and chasing. Pure."""
