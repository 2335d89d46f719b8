"""The default method: its loop in strategy.py, and one file for each of its choices."""
