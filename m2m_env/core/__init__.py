"""What everything else stands on: the state, the floor, distances, chance, limits and compiling."""
