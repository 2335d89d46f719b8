"""The form for GPUs: every chain does the same thing to every position of its plan."""
