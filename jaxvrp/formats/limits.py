"""Bounds that hold for a day whichever format it is read from."""

MOST_KINDS = 8  # of load
MOST_SKILLS = 2000
MOST_WINDOWS = 8  # in one list
