"""Runs a show in real time: the scheduler, the outputs, the loader and the clip cache."""
