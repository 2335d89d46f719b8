"""How both forms judge the balance of a plan, and of a change to it."""
