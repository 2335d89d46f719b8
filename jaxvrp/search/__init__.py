"""The host loop, first plans and strategies."""
