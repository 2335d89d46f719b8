"""From bytes to grids of cells, and from cells to numbers, times and roles."""
