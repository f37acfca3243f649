"""What is measured of an episode, from the simulator's events and state."""
