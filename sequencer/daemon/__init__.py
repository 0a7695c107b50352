"""Wires a show together and keeps it running: start, reload, saved state and recovery."""
