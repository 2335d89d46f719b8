"""The host loop, its engine and its archive."""
