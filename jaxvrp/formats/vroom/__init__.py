"""VROOM's JSON: its problems in, and its solutions out."""
