"""One robot's goals, and the search for its path in space and time."""
