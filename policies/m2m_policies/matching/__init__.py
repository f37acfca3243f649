"""Matching robots to tasks on prices, and settling their cells. docs/matching.md explains the method."""
