"""The planner `guided`. docs/large-fleets.md explains it."""
