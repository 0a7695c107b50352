"""The settings file and the set list: what they can say, and how they are read."""
