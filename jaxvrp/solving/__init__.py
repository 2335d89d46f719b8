"""Whole runs: a search with its clock, its folder and its checkpoints."""
