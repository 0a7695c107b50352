"""Setting tsq up on a machine: a new show's files, and the systemd units that run it."""
