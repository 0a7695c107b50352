"""Has files read by another process, and keeps the clips that the show will want."""
