"""The default method on large instances: one plan, reworked region by region."""
