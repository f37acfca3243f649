"""Matching robots to tasks on prices, and then choosing their cells. docs/matching.md explains the method."""
