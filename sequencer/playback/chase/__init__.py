"""Chasing MIDI: bringing a device to the state that playing up to a place would have left."""
