"""Serves the editor under /edit/api/. The work is done in another process, by sequencer.editing."""
