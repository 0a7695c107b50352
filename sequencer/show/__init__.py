"""The cue list, GO, standby and auto-continue. Pure."""
