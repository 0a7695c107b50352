"""Has files read by another process, and keeps the clips that the show will want."""

from devices.child import python_command

# Here, so that the command line can start it before its own imports, which take about as long.
LOADER_COMMAND = python_command("sequencer.engine.loading.loader_process")
