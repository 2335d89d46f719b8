"""Exact fronts for small instances."""
