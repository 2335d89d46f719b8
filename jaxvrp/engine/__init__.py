"""Devices, compiled programs, and how each form shares rows out among its chains."""
