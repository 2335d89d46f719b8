"""What a front says: its quality, and what each step of balance costs."""
