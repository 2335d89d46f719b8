"""What chains do together: selection, recombination and the harvest of a device."""
