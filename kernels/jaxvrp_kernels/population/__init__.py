"""What chains do together: crossover and SPLIT, selection, and the harvest of a device."""
