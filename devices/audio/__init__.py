"""Audio files, sound cards and libltc. These need the extra `[audio]`, so import them late."""
