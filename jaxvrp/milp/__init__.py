"""Mixed-integer models, and the solver in a process of its own."""
