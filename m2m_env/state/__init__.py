"""The state of a warehouse, and its link with observations."""
