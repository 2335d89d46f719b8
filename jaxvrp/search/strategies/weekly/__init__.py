"""The default method for a week: its jobs in strategy.py, and what the host adds to them."""
