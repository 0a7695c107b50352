"""The schedule: the time of day goes in, and what is due comes out.

Times here are Unix times in seconds. Nothing reads a clock or a disk.
"""
