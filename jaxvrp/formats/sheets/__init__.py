"""A planner's spreadsheets: stops, fleets, matrices, streets and plans."""
