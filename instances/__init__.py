"""Our own example instances, and their generator."""
