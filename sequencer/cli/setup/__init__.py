"""The commands that set tsq up on a machine."""
