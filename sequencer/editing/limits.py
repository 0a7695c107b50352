"""How much may be uploaded. The console's own process needs these too."""

MOST_FILE_BYTES = 4 << 30
MOST_FILES_OF_AN_UPLOAD = 2_000
KEPT_FREE_BYTES = 256 << 20  # for the saved state, the log, and edits
